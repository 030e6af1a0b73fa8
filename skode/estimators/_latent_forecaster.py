"""What the latent ODE forecasters share: times on both sides of the data, and whole paths."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from skode._checks import check_count
from skode._random import seed_of
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.estimators._table_forecaster import CoreForecaster
from skode.forecasting._core import Query
from skode.forecasting._course import Course
from skode.forecasting._forecaster import Forecaster
from skode.forecasting._planning import Request
from skode.forecasting._two_way import TwoWay
from skode.training._trainer import seeded
from skode.training._window_net import WindowNet

Learn = Callable[[Course], WindowNet]


class LatentForecaster(CoreForecaster):
    _tags: ClassVar[dict[str, Any]] = {
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    random_state: int | np.random.RandomState | None

    def sample(
        self, fh: Any = None, X: Any = None, n_samples: int = 100, random_state: int | None = None
    ) -> pd.DataFrame:
        """Draw whole paths, whose values at each time follow `predict_quantiles`.

        The frame is indexed by `sample` and time, and has a column per target. Without a
        `random_state` the draws follow the forecaster's own.
        """
        self.check_is_fitted()
        check_count("n_samples", n_samples)
        self._check_one_series("sample")
        times, model = self._times(self._check_fh(fh)), self._two_way.forward
        question = self._query(times, self._check_X(X)[0]).question(
            model.schema, type(self).__name__
        )
        rng = np.random.default_rng(
            seed_of(self.random_state if random_state is None else random_state)
        )
        draws = model.dependence.draw(question.asked.time, n_samples, rng)
        paths = model.calibration.quantiles(self._two_way.estimate(question), draws)
        index = pd.MultiIndex.from_product([range(n_samples), times], names=["sample", times.name])
        return pd.DataFrame(
            np.moveaxis(paths, -1, 0).reshape(len(index), -1), index, self._known.y.columns
        )

    def _check_one_series(self, method: str) -> None:
        if self._is_vectorized:
            raise ValueError(f"{method} is for one series; call it on each of `forecasters_`.")

    def _fit_two_way(
        self, schema: Schema, rows: Rows, request: Request, learn: Learn
    ) -> Forecaster:
        fit = functools.partial(_fit, learn, seed_of(self.random_state), schema)
        forward = fit(request, rows)
        self._two_way = TwoWay(forward, functools.partial(fit, replace(request, direction=-1)))
        self.horizon_, self.periods_ = forward.horizon, forward.periods
        self.net_, self.history_ = forward.model.net, forward.model.net.history
        return forward

    def _answer(self, query: Query) -> np.ndarray:
        estimate = self._two_way.estimate(query.question(self._core.schema, type(self).__name__))
        if query.probabilities is None:
            return estimate.mean
        return self._two_way.forward.calibration.quantiles(estimate, query.probabilities)


def _fit(learn: Learn, seed: int, schema: Schema, request: Request, rows: Rows) -> Forecaster:
    with seeded(seed):
        return Forecaster.fit(schema, rows, request, learn, seed)
