"""skode inspect"""

import sys

from skode.cli._output import print_facts, print_table
from skode.cli._source import Source, reads_a_file


@reads_a_file
def inspect(source: Source) -> None:
    """Show how a file is read, and its span, typical step, gaps, repeats and seasons."""
    from skode.io._describe import describe

    reading = source.read()
    facts, columns = describe(reading.table, reading.series)
    print_facts(reading.report.facts | facts, sys.stdout)
    if len(columns):
        print()
        print_table(columns, sys.stdout)
