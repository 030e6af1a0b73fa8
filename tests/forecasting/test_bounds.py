import numpy as np
import pandas as pd
import pytest

from skode.data._rows import Rows
from skode.forecasting._bounds import Bounds
from tests.seeds import generator
from tests.tables import quick, quick_forecaster

DAYS = pd.date_range("2023-01-02", periods=400)
X = pd.DataFrame(index=DAYS)
TAILS = [0.001, 0.5, 0.999]


def rows_of(values, series=0):
    values = np.array(values, float)[:, None]
    codes = np.broadcast_to(series, len(values)).astype(np.int64)
    return Rows(codes, np.arange(len(values), dtype=float), values, values[:, :0])


def found(values):
    bounds = Bounds.fit("auto", rows_of(values))
    return bounds.low[0], bounds.high[0], bounds.is_running_total[0]


def test_bounds_are_found_only_where_the_data_shows_them():
    rng = generator(0)
    noise = rng.normal(size=2000)
    assert found(noise) == (-np.inf, np.inf, False)
    assert found(50 + noise) == (0, np.inf, False)
    assert found(np.minimum(99 + noise, 100)) == (0, 100, False)
    assert found(100 - rng.poisson(0.9, 2000)) == (0, 100, False)
    assert found(np.maximum(noise, -1)) == (-1, np.inf, False)
    assert found(rng.binomial(3, 0.3, 2000)) == (0, np.inf, False)
    assert found(np.cumsum(np.maximum(noise, 0))) == (0, np.inf, True)
    assert found([1, 2, 3, 4]) == (0, np.inf, False)


def test_a_found_bound_is_dropped_after_a_value_passes_it_in_that_series_alone():
    known = rows_of([1, -1, 1, 1], series=[0, 0, 0, 1])
    forecast, last = np.full((4, 1, 1), -5.0), np.arange(4)
    bounded = Bounds.fit("auto", rows_of([1, 2, 1])).at(known, known, last)(forecast)
    assert bounded.ravel().tolist() == [0, -5, -5, 0]
    assert (Bounds.fit((0, None), known).at(known, known, last)(forecast) == 0).all()


def test_a_running_total_rises_from_its_last_value_until_it_is_reset():
    bounds, future = Bounds.fit("auto", rows_of(range(30))), rows_of([0] * 3)[[2, 0, 1]]
    forecast = np.array([11.0, 8, 12])[:, None, None]

    def bounded(history):
        return bounds.at(rows_of(history), future, np.full(3, 1))(forecast).ravel().tolist()

    assert bounded([9, 10]) == [12, 10, 12]
    assert bounded([30, 10]) == [11, 8, 12]


@pytest.mark.parametrize(
    ("bounds", "low", "high"), [("auto", 0, 100), ((20, 90), 20, 90), ((None, 90), None, 90)]
)
def test_no_quantile_leaves_the_bounds(bounds, low, high):
    y = pd.Series(np.clip(generator(0).normal(50, 60, len(X)), 0, 100), DAYS)

    def extremes(bounds):
        model = quick(horizon=5, periods=(), max_epochs=0, bounds=bounds).fit(X[:300], y[:300])
        quantiles = model.predict_quantiles(X[300:], TAILS).to_numpy()
        return quantiles.min(), quantiles.max()

    free = extremes(None)
    assert free[0] < 0 < 100 < free[1]
    assert extremes(bounds) == (free[0] if low is None else low, high)


def test_no_sample_or_backcast_of_sales_is_negative():
    y = pd.Series(generator(0).poisson(1, len(DAYS)), DAYS, float)
    for bounds, is_bounded in (("auto", True), (None, False)):
        model = quick_forecaster(horizon=5, periods=(), max_epochs=0, bounds=bounds).fit(y)
        lowest = [
            model.sample(range(1, 9), n_samples=200).min(axis=None),
            model.predict_quantiles(DAYS[:3] - pd.Timedelta("3D"), alpha=TAILS).min(axis=None),
        ]
        assert [value >= 0 for value in lowest] == [is_bounded] * 2


@pytest.mark.parametrize("bounds", ["none", (1, 1), (2, 1), 0, (0, "a"), (np.nan, 1), (0, 1, 2)])
def test_bounds_that_make_no_sense_are_refused(bounds):
    with pytest.raises(ValueError, match=r"bounds=.* must be 'auto', None, or \(low, high\)"):
        Bounds.fit(bounds, rows_of([1, 2]))
