"""sktime forecasters to compare with. Each takes irregular times and missing values as they are."""

import typing

from skode import _lazy

if typing.TYPE_CHECKING:
    from skode.baselines._arima import ARIMA
    from skode.baselines._catboost import CatBoost
    from skode.baselines._chronos import Chronos
    from skode.baselines._naive import HistoricalAverage, Persistence, SeasonalNaive
    from skode.baselines._networks import DNN, LSTM
    from skode.baselines._smoothing import ETS, Theta

__all__ = [
    "ARIMA",
    "DNN",
    "ETS",
    "LSTM",
    "CatBoost",
    "Chronos",
    "HistoricalAverage",
    "Persistence",
    "SeasonalNaive",
    "Theta",
]

_MODULES = {
    "ARIMA": "._arima",
    "CatBoost": "._catboost",
    "Chronos": "._chronos",
    "DNN": "._networks",
    "ETS": "._smoothing",
    "HistoricalAverage": "._naive",
    "LSTM": "._networks",
    "Persistence": "._naive",
    "SeasonalNaive": "._naive",
    "Theta": "._smoothing",
}
__getattr__ = _lazy.lazy_attributes(__name__, _MODULES)


def __dir__() -> list[str]:
    return __all__
