"""Whether an sktime forecaster takes new observations through `update(update_params=False)`.

No tag says so. ETS, Theta and ExponentialSmoothing warn that they do not, also from within a
composite, and Croston ignores the data without a word.
"""

import copy
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

# These take the data and forecast wrongly from it: the first loses the level, and the second
# decomposes the new rows alone.
_WRONG_AFTER_UPDATE = {"Differencer", "STLForecaster"}


def takes_new_data(
    model: BaseForecaster,
    new: dict[str, Any],
    history: pd.DataFrame,
    predict: Callable[[BaseForecaster], np.ndarray],
) -> bool:
    """Whether the forecast differs when the `new` targets are all at their lowest or highest.

    `new` holds the arguments of `update`, and `history` the targets up to its end.
    """
    parts = model, *model.get_params().values()
    if any(type(part).__name__ in _WRONG_AFTER_UPDATE for part in parts):
        return False
    forecasts = []
    for extreme in (history.min(), history.max()):
        trial, y = copy.deepcopy(model), 0 * new["y"] + extreme.to_numpy().squeeze()
        with warnings.catch_warnings(record=True, action="always") as caught:
            trial.update(y, new["X"], update_params=False)
            if any(str(warning.message).startswith("NotImplementedWarning") for warning in caught):
                return False
            forecasts.append(predict(trial))
    return not np.array_equal(forecasts[0], forecasts[1], equal_nan=True)
