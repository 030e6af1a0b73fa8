"""skode inspect"""

import sys

from skode.cli._input_file import InputFile, with_file_options
from skode.cli._output import print_facts, print_table


@with_file_options
def inspect(file: InputFile) -> None:
    """Show how a file is read, and its span, typical step, gaps, repeats and seasons."""
    from skode.io._describe import describe

    parsed = file.read()
    facts, columns = describe(parsed.table, parsed.series)
    print_facts(parsed.report.facts | facts, sys.stdout)
    if len(columns):
        print()
        print_table(columns, sys.stdout)
