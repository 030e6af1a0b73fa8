"""NeRTRegressor."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skode._checks import listing
from skode.base._regressor import BaseTimeRegressor
from skode.data._columns import record_columns
from skode.data._rows import Rows
from skode.data._schema import PredictionInput, Schema
from skode.data._times import Span
from skode.forecasting._protocol import PredictArgs, cutoff_times
from skode.models.nert._base import NeRTEstimator
from skode.models.nert._model import FACTORS, NeRTModel
from skode.models.nert._neighbours import CellQuery
from skode.stats._calibration import PointAndScale


class NeRTRegressor(BaseTimeRegressor, NeRTEstimator):
    """A function of time, or of any coordinates, that interpolates and extrapolates both ways.

    The function, an implicit neural representation, is a level plus a periodic factor times a
    scale. Its coordinates are the time, if X has one, and every other column. With a time, the
    values around a row then correct it. Those lie on both sides, unless `lead` is given, and a
    row's own value is never among them.

    Parameters
    ----------
    periods : span or list of spans, optional
        By default they are found in the data; an empty list allows none. Without a time, X must
        have a single column, and they are in its unit.
    period_range : (span, span), optional
        The shortest and the longest period to look for. On irregular times it may go below the
        gaps between the rows.
    time_column, series_column : column, optional
        Where the time and the name of the series are, if not in the index.
    neighbours : bool
        Correct the function from the values around each row.
    linear_start : bool
        Start from a harmonic regression: a linear level and a Fourier series.
    coordinates : {"auto", "elapsed", "calendar", "phases"}
        What the network sees of a time beside the phases of the periods: the time itself, the
        year, month, day and hour, or nothing. "auto" is nothing with `neighbours`, else the time.
    scaling : {"standard", "minmax"}
    latent_dim : int
        The size of the code by which each of many series modulates the network. Zero is none.
    modulation : {"joint", "meta", "meta_scale"}
        The first learns the codes with the weights. The others meta-learn them, as the paper does,
        for both decoders or the scale's alone. They need `linear_start=False`.
    hidden_dim, scale_dim, encoding_dim : int
        The widths of the periodic decoder, the scale's decoder, and the encoders of the
        coordinates and the column. The correction's networks have the first width too.
    n_layers : int
        The hidden layers of the periodic decoder.
    n_frequencies : int
        The learnable Fourier features of each coordinate.
    fourier_dim : int, optional
        If given, the network is laid out as in the authors' code: a linear layer compresses the
        Fourier features to this width, they have no phase, the encoders' first layers are
        `scale_dim` wide, and all weights start as torch's do.
    max_frequency : float
        The frequencies start at random below this, in radians per unit of the scaled coordinate.
    smoothness : float
        The weight of the penalty on the square of the scale's third derivative.
    validation : {"blocks", "cells"}
        What is held out to choose the best epoch: an eighth of the rows, in blocks of time, or a
        sixteenth of the cells, at random.
    schedule : {"one_cycle", "constant", "exponential"}
        Of the learning rate.
    weight_decay : float
        That of AdamW.
    max_grad_norm : float or None
        The function's gradient is clipped to this norm.
    loss : {"squared", "absolute"}
        Whether an estimate is the mean or the median.
    max_epochs, batch_size, lr, callbacks, device, random_state, verbose
        As in `LatentODERegressor`. They hold for the function and for the correction.

    Attributes
    ----------
    periods_ : list of Timedelta or float
        The calendar's, and then the others, the strongest first.
    net_ : skorch.NeuralNet
        The network of the function, without the correction's.
    history_ : skorch.history.History

    References
    ----------
    Woojin Cho, Minju Jo, Kookjin Lee and Noseong Park, "Neural Functions for Learning Periodic
    Signal". `linear_start`, `neighbours` and the search for periods are additions to it.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.linspace(0, 10, 200)[:, None]
    >>> model = NeRTRegressor(max_epochs=1, random_state=0).fit(t, np.sin(np.pi * t[:, 0]))
    >>> round(model.periods_[0], 3), model.predict([[-3.5], [20.5]]).round(2)
    (2.0, array([1., 1.]))
    """

    def fit(self, X: Any, y: Any) -> Self:
        """Learn y, of shape (rows,) or (rows, targets), as a function of X. NaN may be anywhere."""
        schema, rows = Schema.fit(X, y, self.time_column, self.series_column)
        has_time = schema.timeline.index_spec.has_time
        if not has_time and not rows.covariates.shape[1]:
            raise ValueError(
                f"X has no time and no column to learn from; it has {listing(schema.columns)}. "
                "Put the times in the index, or add coordinates."
            )
        self._fit_model(rows, schema.time_axis if has_time else None, "regression")
        self._predictor = NeRTPredictor(schema, rows, self._model)
        record_columns(self, schema.columns)
        return self

    def decompose(self, X: Any, observed: Any = None) -> pd.DataFrame:
        """The function, before any correction, as `level + periodic * scale`.

        The frame has the index of X and those three columns, under the target's name if there are
        several. `periodic` lies within [-1, 1]. A new series adapts to its `observed` values.
        """
        check_is_fitted(self)
        inputs = PredictArgs(X, observed).parse(self._predictor.schema, type(self).__name__)
        factors = self._model.decompose(inputs.new_observations, inputs.future)
        return self._labelled(factors, X, FACTORS)


@dataclass(frozen=True, eq=False)
class NeRTPredictor:
    schema: Schema
    rows: Rows
    model: NeRTModel

    def forecast(self, inputs: PredictionInput, lead: Span | None = None) -> np.ndarray:
        return self._estimate(inputs, lead).point.reshape(inputs.future.targets.shape)

    def quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray, lead: Span | None = None
    ) -> np.ndarray:
        values = self.model.calibration.quantiles(self._estimate(inputs, lead), probabilities)
        return values.reshape(*inputs.future.targets.shape, -1)

    def forecast_with_quantiles(
        self, inputs: PredictionInput, probabilities: np.ndarray
    ) -> np.ndarray:
        estimate = self._estimate(inputs, None)
        values = np.dstack(
            [estimate.point, self.model.calibration.quantiles(estimate, probabilities)]
        )
        return values.reshape(*inputs.future.targets.shape, -1)

    def _estimate(self, inputs: PredictionInput, lead: Span | None) -> PointAndScale:
        latest = np.full(len(inputs.future), np.inf)
        if lead is not None or inputs.cutoff is not None:
            latest = cutoff_times(inputs, lead, self.schema.time_axis)
        row, column = np.indices(inputs.future.targets.shape).reshape(2, -1)
        cells = CellQuery(inputs.future, row, column, np.full(len(row), -np.inf), latest[row])
        return self.model.estimate(self.rows.overlaid(inputs.new_observations), cells)
