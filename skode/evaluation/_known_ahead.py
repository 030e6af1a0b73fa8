"""The covariates whose future values a backtest gives to its models."""

from collections.abc import Hashable, Iterable
from typing import Any

from skode._checks import as_list
from skode.adapters._as_regressor import ForecasterAsRegressor
from skode.adapters._pipelines import last_step
from skode.data._times import is_dated
from skode.evaluation._data import BacktestData
from skode.evaluation._run import parameter_values


def known_ahead(models: Iterable[Any], data: BacktestData) -> tuple[Hashable, ...]:
    """The columns that some model reads past the origin, but for those that anyone knows there.

    Those are dates, and columns that are constant within each series.
    """
    read: set[Hashable] = set()
    for model in filter(_uses_covariates, models):
        values = parameter_values("past_covariates", [model])
        read |= set(data.X) - set(data.y) - {name for value in values for name in as_list(value)}
    return tuple(
        name
        for name, column in data.X.items()
        if name in read and not is_dated(column) and column.groupby(data.series).nunique().max() > 1
    )


def _uses_covariates(model: Any) -> bool:
    step = last_step(model)
    is_forecaster = isinstance(step, ForecasterAsRegressor)
    return not is_forecaster or bool(step.forecaster.get_tag("capability:exogenous"))
