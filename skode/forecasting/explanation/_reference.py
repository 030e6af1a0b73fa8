"""The usual values of the holidays and the covariates, which their effects are measured from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from skode.forecasting._predictor import WindowPredictor
from skode.forecasting.windows._history import SeriesHistory

_MAX_ROWS = 10_000


@dataclass(frozen=True)
class Reference:
    """The median over the rows of `fit`, or a categorical covariate's most common category.

    Attributes
    ----------
    covariates : (encoded columns,)
        Scaled.
    source : (encoded columns,)
        The position of the covariate that each encodes.
    is_known_ahead : (encoded columns,)
        Whether it is neither a past covariate nor a static one.
    calendar : (calendar features,)
        NaN for those of the seasons. The others are of holidays and events.
    holidays : (1,), or (0,) for a model without a country
    """

    covariates: np.ndarray
    source: np.ndarray
    is_known_ahead: np.ndarray
    calendar: np.ndarray
    holidays: np.ndarray

    @classmethod
    def of(cls, predictor: WindowPredictor) -> Self:
        spec, encoder, rows = predictor.spec, predictor.schema.covariates, predictor.rows
        rows = rows[np.random.default_rng(0).permutation(len(rows))[:_MAX_ROWS]]
        source = np.array([encoder.names.index(name) for name in encoder.sources], np.int64)
        table = pd.DataFrame(predictor.rows.covariates)
        usual = table.median().to_numpy(float, copy=True)
        for k, categories in enumerate(encoder.categories):
            # The categories are encoded in the order of their frequency.
            if categories is not None:
                usual[source == k] = np.arange(len(categories)) == 0
        without_seasons = replace(spec.calendar, periods=())
        special_days = np.median(without_seasons.features(rows.time), 0)
        n_seasonal = spec.calendar.features(rows.time[:1]).shape[-1] - len(special_days)
        return cls(
            np.nan_to_num(predictor.scaler.covariates.apply_to_inputs(usual)),
            source,
            ~spec.is_past & ~spec.is_static,
            np.append(np.full(n_seasonal, np.nan), special_days),
            special_days[: spec.calendar.country is not None],
        )

    @property
    def has_special_days(self) -> bool:
        return not np.isnan(self.calendar).all()

    def imposed(self, history: SeriesHistory, is_actual: np.ndarray) -> SeriesHistory:
        """The history, with the reference in place of each input that is not to stay actual.

        `is_actual` is for the holidays and then for each covariate. What is known in advance is
        replaced after each origin only, so that the past targets still match their causes.
        """
        is_replaced, store = ~is_actual[1:][self.source], history.covariates
        values = store.values.copy()
        for column in np.flatnonzero(is_replaced & ~self.is_known_ahead):
            values[store.starts[column, 0] : store.starts[column, -1]] = self.covariates[column]
        after = {"covariates": np.where(is_replaced & self.is_known_ahead, self.covariates, np.nan)}
        if not is_actual[0]:
            after |= {"calendar": self.calendar, "holidays": self.holidays}
        return replace(history, covariates=replace(store, values=values), after_origin=after)
