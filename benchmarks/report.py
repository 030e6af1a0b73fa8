"""Results as Markdown, ready for the docs."""

from collections.abc import Sequence

import numpy as np


def print_table(rows: Sequence[dict[str, str]]) -> None:
    header = list(rows[0])
    for cells in (header, ["---"] * len(header), *(row.values() for row in rows)):
        print("|", " | ".join(cells), "|")
    print(flush=True)


def mean_sd(values: Sequence[float] | float) -> str:
    """The mean to four digits and, over several seeds, the standard deviation."""
    mean = f"{np.mean(values):#.4g}".rstrip(".")
    if np.size(values) == 1:
        return mean
    return f"{mean} ± {np.std(values, ddof=1):.{len(mean.partition('.')[2])}f}"
