"""Forecast real measurements with neural ODEs, inside scikit-learn and sktime."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from skode import features
    from skode.estimators._latent_ode_regressor import LatentODERegressor
    from skode.estimators._ode_regressor import ODERegressor

__all__ = ["LatentODERegressor", "ODERegressor", "features"]

# torch and its kin take seconds to import, so each name is loaded when it is first used.
_HOMES = {
    "LatentODERegressor": "skode.estimators._latent_ode_regressor",
    "ODERegressor": "skode.estimators._ode_regressor",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    if name in __all__:
        return importlib.import_module(f"skode.{name}")
    raise AttributeError(f"module 'skode' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
