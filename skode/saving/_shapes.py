"""The check that the shapes in an opened file agree with each other.

Each fitted model makes one trial forecast. That needs no knowledge of its networks: torch and NumPy
refuse shapes that do not fit, and the solver checks those of a field before it calls a kernel.
"""

import contextlib
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skode.data._columns import TargetColumns
from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.forecasting._local import LocalPredictor
from skode.forecasting.windows._spec import TimeGrid
from skode.models.nert._imputer import NeRTImputer
from skode.models.nert._neighbours import CellQuery
from skode.models.ode_block._network import ODEBlock
from skode.models.ode_block._regressor import ODERegressor
from skode.solve._form import FusableField

# With more grid points or solver steps, a trial would be slow. Its first forecast then checks.
_MAX_STEPS = 10_000


def check_shapes(parts: list[Any]) -> None:
    """`parts` are all the objects of a file."""
    for part in parts:
        if isinstance(part, Rows):
            _check_rows(part)
        elif isinstance(part, FusableField):
            part.fused_form().check_shapes()
    if all(_n_steps(part) <= _MAX_STEPS for part in parts):
        for part in parts:
            # Values that are not finite are no matter of shape.
            with warnings.catch_warnings(action="ignore"), contextlib.suppress(FloatingPointError):
                _try_out(part)


def _check_rows(rows: Rows) -> None:
    arrays = rows.series, rows.time, rows.targets, rows.covariates
    found = [(array.dtype, array.ndim, len(array)) for array in arrays]
    kinds = (np.int64, 1), (float, 1), (float, 2), (float, 2)
    if found != [(*kind, len(rows)) for kind in kinds] or (rows.series < 0).any():
        raise ValueError("the columns of its history do not match")


def _n_steps(part: Any) -> float:
    if isinstance(part, TimeGrid):
        return part.count
    return part.n_steps if isinstance(part, ODEBlock) else 0


def _try_out(part: Any) -> None:
    if isinstance(part, ODERegressor) and hasattr(part, "net_"):
        outputs = part.net_.run(part._encoder.read(pd.DataFrame(np.nan, [0], part._columns)))
        _check_outputs(part._scaler.invert(outputs.point.cpu().numpy()), part._targets)
    elif isinstance(part, NeRTImputer) and hasattr(part, "_model"):
        rows = part._schema.rows
        future, column = _next_rows(rows, part._schema), np.arange(rows.targets.shape[1])
        unlimited = np.full(len(column), np.inf)
        part._model.estimate(rows, CellQuery(future, 0 * column, column, -unlimited, unlimited))
    elif _is_trained_predictor(part):
        inputs = PredictionInput(_next_rows(part.rows, part.schema), part.rows[:0])
        _check_outputs(part.quantiles(inputs, np.array([0.5])), part.schema.targets)


def _check_outputs(values: np.ndarray, targets: TargetColumns) -> None:
    if values.shape[1] != len(targets.names):
        raise ValueError(f"it gives {values.shape[1]} outputs for {len(targets.names)} targets")


def _is_trained_predictor(part: Any) -> bool:
    """A local model has no network, and another library's forecaster might refit."""
    is_predictor = isinstance(getattr(part, "schema", None), Schema) and hasattr(part, "quantiles")
    return is_predictor and not (isinstance(part, LocalPredictor) or hasattr(part, "forecaster"))


def _next_rows(rows: Rows, schema: Any) -> Rows:
    """Two rows without targets after the last observed one, of which one is between two steps."""
    if rows.series.max() >= len(schema.timeline.series):
        raise ValueError("its history has a series without a label")
    last = rows.observed()[[-1, -1]]
    return replace(last, time=last.time + np.array([0.5, 1]), targets=np.nan * last.targets)
