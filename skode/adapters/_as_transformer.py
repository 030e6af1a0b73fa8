"""as_transformer."""

from typing import Any, ClassVar, Self

import pandas as pd
from sklearn.base import clone
from sktime.transformations.base import BaseTransformer

from skode.base._sktime_data import for_sktime
from skode.data._columns import is_categorical
from skode.models.nert._imputer import NeRTImputer


def as_transformer(imputer: NeRTImputer) -> "ImputerAsTransformer":
    """A `NeRTImputer` as an sktime transformer. Parameters are reached with the prefix `imputer__`.

    One model learns from all the series of a panel.

    Examples
    --------
    >>> from skode import NeRTImputer
    >>> as_transformer(NeRTImputer()).set_params(imputer__causal=True).imputer
    NeRTImputer(causal=True)
    """
    if not isinstance(imputer, NeRTImputer):
        raise TypeError(
            f"as_transformer needs a NeRTImputer, but got {type(imputer).__name__}. For others, "
            "use sktime's TabularToSeriesAdaptor."
        )
    return ImputerAsTransformer(imputer)


class ImputerAsTransformer(BaseTransformer):
    """What `as_transformer` returns. The fitted clone of `imputer` is `imputer_`.

    Parameters
    ----------
    imputer : NeRTImputer

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skode import NeRTImputer, as_transformer
    >>> y = load_airline()
    >>> as_transformer(NeRTImputer(max_epochs=1)).fit_transform(y.mask(y == 135)).hasnans
    False
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "skode",
        "maintainers": "skode",
        "scitype:transform-input": "Series",
        "scitype:transform-output": "Series",
        "scitype:instancewise": False,
        "X_inner_mtype": ["pd.DataFrame", "pd-multiindex", "pd_multiindex_hier"],
        "y_inner_mtype": "None",
        "fit_is_empty": False,
        "transform-returns-same-time-index": True,
        "skip-inverse-transform": True,
        "capability:multivariate": True,
        "capability:categorical_in_X": True,
        "capability:missing_values": True,
        "capability:missing_values:removes": True,
        "capability:unequal_length": True,
        "property:randomness": "stochastic",
    }

    def __init__(self, imputer: NeRTImputer) -> None:
        self.imputer = imputer
        super().__init__()

    def _check_X_y(self, X: Any = None, *args: Any, **kwargs: Any) -> Any:
        return super()._check_X_y(for_sktime(X), *args, **kwargs)

    def _fit(self, X: pd.DataFrame, y: None = None) -> Self:
        # sktime expects a table of categories alone to pass, where the imputer suspects a mistake.
        self._passes = all(is_categorical(column) for _, column in X.items())
        if not self._passes:
            imputer = clone(self.imputer).set_output(transform="default")
            self.imputer_ = imputer.fit(_with_time_index(X))
        return self

    def _transform(self, X: pd.DataFrame, y: None = None) -> pd.DataFrame:
        return X if self._passes else self.imputer_.transform(_with_time_index(X)).set_axis(X.index)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        small: dict[str, Any] = {"hidden_dim": 4, "scale_dim": 4, "max_epochs": 1}
        constructors = NeRTImputer, NeRTImputer.from_paper
        return [{"imputer": make(random_state=0, **small)} for make in constructors]


def _with_time_index(X: pd.DataFrame) -> pd.DataFrame:
    """In sktime an index of 0 to n-1 is a time, and in skode a name makes it one."""
    return X.rename_axis("time") if X.index.nlevels == 1 else X
