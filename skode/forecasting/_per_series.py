"""A model for each series of a panel, for series that are new at prediction too."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

import numpy as np

from skode.data._rows import Rows

Model = TypeVar("Model")

MIN_VALUES = 5  # the fewest with which a series gets a model of its own


def models_by_series(
    fitted: Mapping[int, Model],
    fit: Callable[[Rows], Model],
    rows: Rows,
    series: np.ndarray,
    last_known: np.ndarray,
) -> Iterator[tuple[int, Model, np.ndarray]]:
    """Each series that has a model: its code, that model, and the forecasts that the model makes.

    `series` and `last_known` belong to the forecasts, and the second is minus infinity for one
    without history. A series that is not among the `fitted` is fitted on its `rows` up to its
    first origin. If those are too few it is left out, for the caller to give its last value.
    """
    order = np.argsort(series, kind="stable")
    codes, starts = np.unique(series[order], return_index=True)
    for code, index in zip(codes.tolist(), np.split(order, starts[1:]), strict=False):
        if code in fitted:
            yield code, fitted[code], index
        elif len(index := index[np.isfinite(last_known[index])]):
            own = rows.of_series(code)
            own = own[own.time <= last_known[index].min()]
            if len(own.observed()) >= MIN_VALUES:
                yield code, fit(own), index
