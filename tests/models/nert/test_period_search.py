import numpy as np
import pandas as pd
import pytest
from scipy import signal

from skode import NeRTRegressor
from skode.models.nert._periodogram import lomb_scargle
from tests.seeds import generator


def periods(y, index=None, **parameters):
    X = pd.DataFrame(index=pd.RangeIndex(len(y), name="t") if index is None else index)
    return NeRTRegressor(max_epochs=0, neighbours=False, **parameters).fit(X, y).periods_


def test_the_periodogram_is_scipys():
    rng = generator(0)
    bins, y = np.sort(rng.choice(200, 40, replace=False)), rng.normal(size=40)
    rates = 2 * np.pi * np.arange(1, 256) / 512
    expected = signal.lombscargle(bins, y - y.mean(), rates, normalize=True)
    np.testing.assert_allclose(lomb_scargle(bins[:, None], y, [512])[1:-1], expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_noise_and_a_random_walk_have_no_period(seed):
    noise = generator(seed).normal(size=600)
    assert periods(noise) == periods(noise.cumsum()) == []


def test_two_unrelated_periods_come_strongest_first():
    t, noise = np.arange(2000), generator(0).normal(size=2000)
    y = np.sin(2 * np.pi * t / 12.42) + 3 * np.sin(2 * np.pi * t / 50) + noise
    assert periods(y) == pytest.approx([50, 12.42], rel=1e-3)
    assert periods(y, period_range=(5, 20)) == pytest.approx([12.42], rel=1e-3)
    assert periods(y, periods=[50]) == [50]


def test_a_shape_with_two_humps_has_one_period():
    angle, noise = 2 * np.pi * np.arange(900) / 30, generator(0).normal(0, 0.2, 900)
    assert periods(0.6 * np.sin(angle) + np.sin(2 * angle) + noise) == [30]


def test_the_calendars_periods_are_kept_only_if_significant():
    times = pd.date_range("2024-01-01", periods=24 * 42, freq="h")
    y = np.sin(2 * np.pi * times.hour / 24) + generator(0).normal(0, 0.3, len(times))
    assert periods(y, times) == [pd.Timedelta("1D")]
    assert periods(y - (times.day_of_week > 4), times) == [pd.Timedelta("1D"), pd.Timedelta("7D")]
