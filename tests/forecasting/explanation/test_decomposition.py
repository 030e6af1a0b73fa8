"""A forecaster that knows the targets stands in for a model."""

from types import SimpleNamespace

import numpy as np
import pytest

from skode.data._rows import Rows
from skode.forecasting.explanation._decomposition import level_and_seasons


def decomposed(truth, periods, n_rows, length=24):
    """The times after the last row, their level and seasons, and how many rows were forecast."""
    time = np.arange(float(n_rows))
    rows = Rows(np.zeros(n_rows, int), time, truth(time)[:, None], np.empty((n_rows, 0)))
    spec = SimpleNamespace(prediction_length=length, context_length=length, periods=periods)
    counts = []

    def forecast(earlier, cutoff):
        assert (earlier.time > cutoff).all()
        counts.append(len(earlier))
        return earlier.targets

    at, last = n_rows + np.arange(200.0), np.full(200, n_rows - 1)
    level, seasons = level_and_seasons(forecast, spec, rows, 0 * time + time[-1], last, at)
    return at, level[:, 0], seasons[:, 0].T, sum(counts)


def wave(time, period):
    return np.sin(2 * np.pi * time / period)


def test_a_week_gets_what_the_mean_day_leaves():
    def truth(time):
        return 10 + wave(time, 24) * (1 + 7 * (time // 24 % 7 == 3))

    at, level, (day, week), _ = decomposed(truth, (24, 168), 168 * 9)
    np.testing.assert_allclose(level, 10)
    np.testing.assert_allclose(day, 2 * wave(at, 24), atol=1e-9)
    np.testing.assert_allclose(week, truth(at) - 10 - 2 * wave(at, 24), atol=1e-9)


def test_a_season_that_has_not_come_round_yet_is_zero():
    at, _, (day, month), _ = decomposed(lambda time: wave(time, 24), (24, 720), 240)
    np.testing.assert_allclose(day, wave(at, 24), atol=1e-9)
    assert not month.any()


@pytest.mark.parametrize(("length", "most_rows"), [(24, 31_000), (6, 11_000), (1, 4000)])
def test_a_year_is_kept_apart_from_the_week_that_does_not_divide_it(length, most_rows):
    def truth(time):
        return 10 + wave(time, 168) + 3 * wave(time, 8766)

    at, level, (week, year), n_rows = decomposed(truth, (168, 8766), 40_000, length)
    np.testing.assert_allclose(level, 10, atol=0.05)
    np.testing.assert_allclose(week, wave(at, 168), atol=0.2)
    np.testing.assert_allclose(year, 3 * wave(at, 8766), atol=0.3)
    assert n_rows <= most_rows
