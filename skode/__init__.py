"""Forecast and fill real measurements, inside scikit-learn and sktime."""

import typing

from skode import _lazy

if typing.TYPE_CHECKING:
    from skode import baselines, features
    from skode.adapters._as_forecaster import as_forecaster
    from skode.adapters._as_regressor import as_regressor
    from skode.adapters._as_transformer import as_transformer
    from skode.data.files._table import read_table
    from skode.estimators._latent_ode_regressor import LatentODERegressor
    from skode.estimators._nert_imputer import NeRTImputer
    from skode.estimators._nert_regressor import NeRTRegressor
    from skode.estimators._ode_lstm_forecaster import ODELSTMForecaster
    from skode.estimators._ode_regressor import ODERegressor
    from skode.estimators._progressive_node import ProgressiveNODE
    from skode.evaluation._backtest import backtest
    from skode.evaluation._partitions import predict_partitions
    from skode.evaluation._scorer import rolling_scorer
    from skode.evaluation._splitter import TimeSplitter
    from skode.saving._archive import load, save

__all__ = [
    "LatentODERegressor",
    "NeRTImputer",
    "NeRTRegressor",
    "ODELSTMForecaster",
    "ODERegressor",
    "ProgressiveNODE",
    "TimeSplitter",
    "as_forecaster",
    "as_regressor",
    "as_transformer",
    "backtest",
    "baselines",
    "features",
    "load",
    "predict_partitions",
    "read_table",
    "rolling_scorer",
    "save",
]

__getattr__ = _lazy.lazy_attributes(
    __name__,
    {
        "LatentODERegressor": ".estimators._latent_ode_regressor",
        "NeRTImputer": ".estimators._nert_imputer",
        "NeRTRegressor": ".estimators._nert_regressor",
        "ODELSTMForecaster": ".estimators._ode_lstm_forecaster",
        "ODERegressor": ".estimators._ode_regressor",
        "ProgressiveNODE": ".estimators._progressive_node",
        "TimeSplitter": ".evaluation._splitter",
        "as_forecaster": ".adapters._as_forecaster",
        "as_regressor": ".adapters._as_regressor",
        "as_transformer": ".adapters._as_transformer",
        "backtest": ".evaluation._backtest",
        "baselines": ".baselines",
        "features": ".features",
        "load": ".saving._archive",
        "predict_partitions": ".evaluation._partitions",
        "read_table": ".data.files._table",
        "rolling_scorer": ".evaluation._scorer",
        "save": ".saving._archive",
    },
)


def __dir__() -> list[str]:
    return __all__
