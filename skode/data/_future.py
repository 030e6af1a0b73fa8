"""Which rows of a table are the ones to forecast."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from skode.data._clock import Clock
from skode.data._columns import read_numbers
from skode.data._frames import steps_after
from skode.data._times import Span

_MAX_ROWS = 1_000_000


@dataclass(frozen=True)
class Job:
    X: pd.DataFrame
    y: pd.Series
    X_future: pd.DataFrame
    past_covariates: list[Hashable]

    @classmethod
    def of(cls, table: pd.DataFrame, target: Hashable, horizon: Span) -> Self:
        """The rows after the last target are the future. If there are none, one horizon is added.

        A covariate that has no value in the future is known only for the past.
        """
        table = table.sort_index(kind="stable")
        values = read_numbers(table[target], f"The target {target!r}")
        X, y = table.drop(columns=target), pd.Series(values, table.index, name=target)
        if y.isna().all():
            raise ValueError(f"The target {target!r} is empty in every row.")
        is_future = table.index > y.dropna().index[-1]
        future = X[is_future] if is_future.any() else X[:0].reindex(_following(X.index, horizon))
        past = [name for name in X.columns if future[name].isna().all()]
        return cls(X[~is_future], y[~is_future], future, past)


def _following(times: pd.Index, horizon: Span) -> pd.Index:
    clock = Clock.of_one_series(times)
    count = max(math.floor(clock.steps(horizon, "horizon") + 0.01), 1)
    if count > _MAX_ROWS:
        raise ValueError(
            f"horizon={horizon!r} is {count:,} steps of this table; at most {_MAX_ROWS:,} can be "
            "forecast."
        )
    return steps_after(times, times[-1], np.arange(1, count + 1)).rename(times.name)
