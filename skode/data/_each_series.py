"""One series at a time, for the models that fit each alone."""

from collections.abc import Iterator

import numpy as np

from skode.data._rows import Rows


def rows_of(rows: Rows, code: int) -> Rows:
    """Those of the tidy rows that belong to one series."""
    return rows[slice(*np.searchsorted(rows.series, [code, code + 1]))]


def places_by_series(series: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each code, and where it stands in the array."""
    order = np.argsort(series, kind="stable")
    codes, starts = np.unique(series[order], return_index=True)
    return zip(codes.tolist(), np.split(order, starts[1:]), strict=False)
