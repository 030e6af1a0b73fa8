"""Every estimator behind one interface, and the tables that the properties are tried on."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase

from skode import NeRTImputer, NeRTRegressor, ODERegressor, ProgressiveNODE, as_regressor
from skode.baselines import ARIMA, HistoricalAverage, Persistence, SeasonalNaive
from skode.models.latent_ode._ensemble import first_member
from tests.seeds import examples, generator, shifted
from tests.tables import quick, quick_forecaster, quick_nert

END = 90  # the first time after the fitted span
SHAPES = ("one", "panel")
_SMALL = {
    "latent_dim": 4,
    "hidden_dim": 8,
    "max_epochs": 1,
    "batch_size": 16,
    "random_state": shifted(0),
}

# Each takes the length of a step, since a span of a numeric time is in that time's unit.
_MAKERS = {
    "LatentODERegressor": lambda step: quick(horizon=4 * step, **_SMALL),
    "ODELSTMForecaster": lambda step: as_regressor(quick_forecaster(horizon=4 * step, **_SMALL)),
    "ProgressiveNODE": lambda step: as_regressor(
        ProgressiveNODE(4 * step, n_stages=2, n_layers=2, **_SMALL)
    ),
    "NeRTRegressor": lambda _: quick_nert(NeRTRegressor),
    "NeRTImputer": lambda _: quick_nert(NeRTImputer),
    "causal NeRTImputer": lambda _: quick_nert(NeRTImputer, causal=True),
    "ODERegressor": lambda _: ODERegressor(**_SMALL),
    "Persistence": lambda _: as_regressor(Persistence()),
    "SeasonalNaive": lambda _: as_regressor(SeasonalNaive()),
    "HistoricalAverage": lambda step: as_regressor(HistoricalAverage(12 * step)),
    "ARIMA": lambda _: as_regressor(ARIMA((1, 0, 0), (0, 0, 0, 0))),
}
NAMES = tuple(_MAKERS)


def unshrunk_examples(count):
    """A failing example is not shrunk, since each may cost a fit."""
    return examples(count, phases=[Phase.generate])


def every_estimator(*, but=()):
    names = [name for name in NAMES if name not in but]
    return pytest.mark.parametrize(("name", "shape"), [(n, s) for n in names for s in SHAPES])


@functools.cache
def tables(shape):
    """The rows to fit and the later ones, at uneven times, with holes in `x` and the target `y`.

    The panel has series on two scales, one of a single row, and one that is new after `fit`.
    """
    if shape == "one":
        table = _series(0, 0, size=1)
        return table[table.index < END], table[table.index >= END]
    parts = {"a": _series(1, 0, 1), "b": _series(2, 40, 30), "row": _series(3, 70, 1)[:1]}
    table = pd.concat(parts | {"new": _series(4, 95, 3)}, names=["id"])
    return table[times_of(table) < END], table[times_of(table) >= END]


def times_of(table):
    return table.index.get_level_values("t").to_numpy()


def _series(seed, start, size):
    rng, t = generator(seed), np.arange(start, END + 30)
    x, level = rng.normal(size=len(t)), 10 + 0.3 * rng.normal(size=len(t)).cumsum()
    y = size * (level + 3 * np.sin(2 * np.pi * t / 12) + x)
    table = pd.DataFrame({"x": x, "y": y}, pd.Index(t, name="t"))
    table = table.mask((rng.random(table.shape) < 0.1) & (t > start)[:, None])
    return table[(rng.random(len(t)) < 0.85) | (t == start)].dropna(how="all")


@dataclass(frozen=True)
class Subject:
    model: object

    @classmethod
    def fit(cls, name, table, step=1):
        model = _MAKERS[name](step)
        if isinstance(model, NeRTImputer):
            return cls(model.fit(table))
        model.fit(table[["x"]], table["y"])
        if name in ("LatentODERegressor", "ODELSTMForecaster", "ProgressiveNODE"):
            # Training may keep the linear start, and the rules must hold for the whole network.
            net = getattr(model, "forecaster_", model).net_
            first_member(net.module_).decoder.point.weight.data.fill_(0.05)
        return cls(model)

    def answer(self, table, lead=None):
        """For each row: the point, and then quantiles that rise. The table's `y` is the history."""
        model, X = self.model, table[["x"]]
        if isinstance(model, NeRTImputer):
            bounds = model.transform_interval(table)["y"]
            columns = [model.transform(table)["y"], bounds]
        elif isinstance(model, ODERegressor):
            columns = [model.predict(X)]
        else:
            quantiles = model.predict_quantiles(X, [0.01, 0.3, 0.5, 0.95], table["y"], lead)
            columns = [model.predict(X, table["y"], lead), quantiles]
        return pd.DataFrame(np.column_stack(columns), table.index)


@functools.cache
def fitted(name, shape):
    return Subject.fit(name, tables(shape)[0])


def assert_alike(found, expected):
    """To within the rounding of float32, which the size of a batch may change."""
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4)


def assert_unlike(found, expected):
    """By a hundred times what `assert_alike` allows, in some place."""
    assert np.isfinite(np.asarray(found) - np.asarray(expected)).all()
    assert not np.allclose(found, expected, rtol=1e-2, atol=1e-2)


def reversed_in_time(table):
    """The same values in the opposite order, under the same index."""
    return table[::-1].set_axis(table.index)
