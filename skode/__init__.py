"""Forecast and fill real measurements, inside scikit-learn and sktime."""

import typing

from skode import _lazy

if typing.TYPE_CHECKING:
    from skode import baselines, features
    from skode.adapters._as_forecaster import as_forecaster
    from skode.adapters._as_regressor import as_regressor
    from skode.adapters._as_transformer import as_transformer
    from skode.distributed._partitions import predict_partitions
    from skode.evaluation._backtest import backtest
    from skode.evaluation._plot_explanation import plot_explanation
    from skode.evaluation._scorer import rolling_scorer
    from skode.evaluation._splitter import TimeSplitter
    from skode.io._read_table import read_table
    from skode.models.latent_ode._ode_lstm import ODELSTMForecaster
    from skode.models.latent_ode._progressive import ProgressiveNODE
    from skode.models.latent_ode._regressor import LatentODERegressor
    from skode.models.nert._imputer import NeRTImputer
    from skode.models.nert._regressor import NeRTRegressor
    from skode.models.ode_block._regressor import ODERegressor
    from skode.saving._archive import load, save

# setup.cfg reads this without importing the package, so it must stay a literal.
__version__ = "0.1.0"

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
    "plot_explanation",
    "predict_partitions",
    "read_table",
    "rolling_scorer",
    "save",
]

_MODULES = {
    "LatentODERegressor": ".models.latent_ode._regressor",
    "NeRTImputer": ".models.nert._imputer",
    "NeRTRegressor": ".models.nert._regressor",
    "ODELSTMForecaster": ".models.latent_ode._ode_lstm",
    "ODERegressor": ".models.ode_block._regressor",
    "ProgressiveNODE": ".models.latent_ode._progressive",
    "TimeSplitter": ".evaluation._splitter",
    "as_forecaster": ".adapters._as_forecaster",
    "as_regressor": ".adapters._as_regressor",
    "as_transformer": ".adapters._as_transformer",
    "backtest": ".evaluation._backtest",
    "baselines": ".baselines",
    "features": ".features",
    "load": ".saving._archive",
    "plot_explanation": ".evaluation._plot_explanation",
    "predict_partitions": ".distributed._partitions",
    "read_table": ".io._read_table",
    "rolling_scorer": ".evaluation._scorer",
    "save": ".saving._archive",
}
__getattr__ = _lazy.lazy_attributes(__name__, _MODULES)


def __dir__() -> list[str]:
    return __all__
