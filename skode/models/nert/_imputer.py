"""NeRTImputer."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import _check_feature_names_in, check_is_fitted

from skode._checks import check_choice, check_probability, listing
from skode.data._columns import as_frame, record_columns
from skode.data._frames import has_column_names, in_form_of
from skode.data._rows import Rows
from skode.data._times import Span
from skode.models.nert._alignment import best_shift
from skode.models.nert._base import NeRTEstimator
from skode.models.nert._fill_bounds import bounded, fit_bounds, floor_only
from skode.models.nert._imputer_schema import ImputerSchema
from skode.models.nert._model import FACTORS
from skode.models.nert._neighbours import CellQuery

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NeRTImputer(TransformerMixin, NeRTEstimator):
    """Impute missing values from a table's seasonality, neighbours, other columns and other series.

    The index, the order of the columns and every observed value come back as given. Columns that
    are not numbers pass through.

    Parameters
    ----------
    causal : bool
        Fill each value from earlier rows only. Use it before a forecaster, which a fill from both
        sides would show the future.
    add_indicator : bool
        Append a column `missingindicator_<name>` for each column that had missing values in `fit`.
    bounds : "auto", (low, high) or None
        "auto" finds each column's floor and ceiling, and whether it is a running total. A pair
        gives the limits of every column, and either may be None.
    loss : {"absolute", "squared"}
        Whether a fill is the median or the mean. Use the mean if the fills are to be summed.
    periods, period_range, time_column, series_column, neighbours, linear_start, coordinates, \
scaling, latent_dim, modulation, hidden_dim, scale_dim, encoding_dim, n_layers, \
n_frequencies, fourier_dim, max_frequency, smoothness, validation, max_epochs, batch_size, lr, \
schedule, weight_decay, max_grad_norm, callbacks, device, random_state, verbose
        As in `NeRTRegressor`. The rows of an array are evenly spaced in time.

    Attributes
    ----------
    periods_, net_, history_
        As in `NeRTRegressor`.

    References
    ----------
    Woojin Cho, Minju Jo, Kookjin Lee and Noseong Park, "Neural Functions for Learning Periodic
    Signal". `linear_start`, `neighbours` and the search for periods are additions to it.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> times = pd.date_range("2024-01-01", periods=24 * 7, freq="h")
    >>> table = pd.DataFrame({"load": 10 + 3 * np.sin(2 * np.pi * times.hour / 24)}, times)
    >>> table.loc["2024-01-04"] = np.nan
    >>> filled = NeRTImputer(max_epochs=1, random_state=0).fit_transform(table)
    >>> print(filled.loc["2024-01-04 06:00", "load"].round(1))
    13.0
    """

    def __init__(
        self,
        *,
        causal: bool = False,
        add_indicator: bool = False,
        bounds: str | tuple[float | None, float | None] | None = "auto",
        periods: Span | Sequence[Span] | None = None,
        period_range: tuple[Span, Span] | None = None,
        time_column: Hashable | None = None,
        series_column: Hashable | None = None,
        neighbours: bool = True,
        linear_start: bool = True,
        coordinates: str = "auto",
        scaling: str = "standard",
        latent_dim: int = 16,
        modulation: str = "joint",
        hidden_dim: int = 64,
        scale_dim: int = 64,
        encoding_dim: int = 16,
        n_layers: int = 2,
        n_frequencies: int = 8,
        fourier_dim: int | None = None,
        max_frequency: float = 5.0,
        smoothness: float = 0.0,
        validation: str = "blocks",
        loss: str = "absolute",
        max_epochs: int = 12,
        batch_size: int = 256,
        lr: float = 5e-3,
        schedule: str = "one_cycle",
        weight_decay: float = 0.05,
        max_grad_norm: float | None = 1.0,
        callbacks: Sequence[Any] | None = None,
        device: str = "auto",
        random_state: int | np.random.RandomState | None = None,
        verbose: int = 0,
    ) -> None:
        self.causal = causal
        self.add_indicator = add_indicator
        self.bounds = bounds
        super().__init__(
            periods=periods,
            period_range=period_range,
            time_column=time_column,
            series_column=series_column,
            neighbours=neighbours,
            linear_start=linear_start,
            coordinates=coordinates,
            scaling=scaling,
            latent_dim=latent_dim,
            modulation=modulation,
            hidden_dim=hidden_dim,
            scale_dim=scale_dim,
            encoding_dim=encoding_dim,
            n_layers=n_layers,
            n_frequencies=n_frequencies,
            fourier_dim=fourier_dim,
            max_frequency=max_frequency,
            smoothness=smoothness,
            validation=validation,
            loss=loss,
            max_epochs=max_epochs,
            batch_size=batch_size,
            lr=lr,
            schedule=schedule,
            weight_decay=weight_decay,
            max_grad_norm=max_grad_norm,
            callbacks=callbacks,
            device=device,
            random_state=random_state,
            verbose=verbose,
        )

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from a frame or an array of shape (rows, columns). y is not used."""
        check_choice("add_indicator", self.add_indicator, (False, True))
        schema = ImputerSchema.fit(X, self.time_column, self.series_column)
        masking = "causal" if self.causal else "imputation"
        self._fit_model(schema.rows, schema.timeline.time_axis, masking)
        self._schema, self._is_causal = schema, self.causal
        is_outlier = np.isnan(self._model.scaler.apply(schema.rows, two_sided=True).targets)
        inliers = replace(schema.rows, targets=np.where(is_outlier, np.nan, schema.rows.targets))
        self._bounds = fit_bounds(self.bounds, inliers)
        self._has_indicator = as_frame(X).isna().any().to_numpy() & self.add_indicator
        record_columns(self, schema.columns)
        return self

    def transform(self, X: Any) -> Any:
        """X with its missing values filled, from its values and those of `fit` at other times."""
        return self._filled_table(X, *self._impute(X))

    def transform_interval(self, X: Any, coverage: float = 0.9) -> pd.DataFrame:
        """Bounds that should hold the share `coverage` of the missing values.

        The frame has the index of X, and `lower` and `upper` under the name of each column that
        is filled. Both bounds of an observed value are that value.
        """
        check_probability("coverage", coverage)
        frame, values = self._impute(X, [(1 - coverage) / 2, (1 + coverage) / 2])
        return self._labelled(values[..., 1:], frame, ["lower", "upper"])

    def decompose(self, X: Any) -> pd.DataFrame:
        """The function behind the fills, before their correction, as `level + periodic * scale`.

        The frame has the index of X, and those three under the name of each column that is filled.
        `periodic` lies within [-1, 1].
        """
        frame, rows = self._read(X)
        factors = self._model.decompose(self._schema.with_fitted_rows(rows), rows)
        return self._labelled(factors, frame, FACTORS)

    def plot(self, X: Any, column: Hashable | None = None, coverage: float = 0.9) -> "Figure":
        """Plot a column's fills and their bounds: by default, that with most missing values."""
        return self._transform_and_plot(X, column, coverage)[1]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        check_is_fitted(self)
        names = _check_feature_names_in(self, input_features)
        flags = [f"missingindicator_{name}" for name in names[self._has_indicator]]
        return np.array([*names, *flags], object)

    def _read(self, X: Any) -> tuple[pd.DataFrame, Rows]:
        check_is_fitted(self)
        frame, rows, times_are_guessed = self._schema.read(X, type(self).__name__)
        if times_are_guessed and not self._is_causal and not rows.series.any():
            rows = replace(rows, time=rows.time + best_shift(rows, self._model))
        return frame, rows

    def _impute(
        self, X: Any, probabilities: Sequence[float] = ()
    ) -> tuple[pd.DataFrame, np.ndarray]:
        """X as a frame, and (rows, columns, 1 + probabilities) of the fills and their quantiles."""
        frame, rows = self._read(X)
        values = rows.targets[..., None].repeat(1 + len(probabilities), -1)
        row, column = np.nonzero(np.isnan(rows.targets))
        if not len(row):
            return frame, values
        known, time = self._schema.with_fitted_rows(rows), rows.time[row]
        latest = np.nextafter(time, -np.inf) if self._is_causal else np.full(len(row), np.inf)
        cells = CellQuery(rows, row, column, np.full(len(row), -np.inf), latest)
        estimate = self._model.estimate(known, cells)
        quantiles = self._model.calibration.quantiles(estimate, np.array(probabilities))[:, 0]
        bounds = self._bounds or floor_only(self._schema.rows)
        values[row, column] = bounded(np.hstack([estimate.point, quantiles]), bounds, known, cells)
        if not self._is_causal:
            # A row with a repeated time takes the value that its duplicate has.
            index = known.index_of(rows.series[row], time)
            repeats = np.where(index >= 0, known.targets[index, column], np.nan)[:, None]
            values[row, column] += np.nan_to_num(repeats - values[row, column, :1])
        return frame, values

    def _filled_table(self, X: Any, frame: pd.DataFrame, values: np.ndarray) -> Any:
        result = self._schema.write_fills(frame, values[..., 0])
        if self._has_indicator.any():
            names = self.get_feature_names_out()[len(frame.columns) :]
            flags = frame.loc[:, self._has_indicator].isna().astype(float).set_axis(names, axis=1)
            result = pd.concat([result, flags], axis=1)
        if not has_column_names(X):
            return result.to_numpy(float, copy=True)
        if isinstance(X, pd.Series):
            return result.iloc[:, 0].rename(X.name) if result.shape[1] == 1 else result
        given = as_frame(X).columns
        if set(given) == set(frame.columns) and not self._keeps_fitted_order():
            result = result[[*given, *result.columns[len(given) :]]]
        return in_form_of(X, result, self)

    def _transform_and_plot(
        self, X: Any, column: Hashable | None = None, coverage: float = 0.9
    ) -> tuple[Any, "Figure"]:
        """The results of `transform` and of `plot`, from one pass."""
        from skode.models.nert._plot import plot_fills

        check_probability("coverage", coverage)
        frame, values = self._impute(X, [(1 - coverage) / 2, (1 + coverage) / 2])
        names, spec = self._schema.filled, self._schema.timeline.index_spec
        column = frame[names].isna().sum().idxmax() if column is None else column
        if column not in names:
            raise ValueError(f"column={column!r} is not filled; choose one of {listing(names)}.")
        fills = pd.DataFrame(values[:, names.get_loc(column)], columns=["value", "lower", "upper"])
        fills["is_missing"], fills["series"] = frame[column].isna().to_numpy(), spec.series(frame)
        if spec.has_time and has_column_names(X):
            fills = fills.set_axis(spec.times(frame))
        return self._filled_table(X, frame, values), plot_fills(fills, column, coverage)

    def _labelled(self, values: np.ndarray, frame: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
        columns = pd.MultiIndex.from_product([self._schema.filled.to_flat_index(), labels])
        return pd.DataFrame(values.reshape(len(frame), -1), frame.index, columns)

    def _keeps_fitted_order(self) -> bool:
        """`set_output` names the columns in the order of `fit`, whatever they hold."""
        from sklearn.utils._set_output import _get_output_config

        return bool(_get_output_config("transform", self)["dense"] != "default")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
