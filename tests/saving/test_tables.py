"""Every kind of time, label and column survives a file."""

import datetime

import numpy as np
import pandas as pd
import pytest

from skode import as_regressor
from skode.baselines import Persistence, SeasonalNaive
from tests.saving.specimens import VALUES, assert_same_value, holder_of

N = 12
SUMMER = pd.date_range("2024-03-30 20:00", periods=N, freq="h", tz="Europe/Berlin")
INDEXES = {
    "zone": SUMMER,
    "local days": pd.date_range("2024-03-25", periods=N, tz="Europe/Berlin"),
    "UTC": SUMMER.tz_convert("UTC"),
    "offset": SUMMER.tz_convert(datetime.timezone(datetime.timedelta(hours=-3.5))),
    "seconds": SUMMER.tz_localize(None).as_unit("s").rename("when"),
    "month ends": pd.date_range("2024", periods=N, freq="ME"),
    "office days": pd.date_range("2024", periods=N, freq="B"),
    "uneven": pd.to_datetime(np.arange(N) ** 2, unit="h"),
    "quarters": pd.period_range("2024Q1", periods=N, freq="Q-NOV"),
    "weeks": pd.period_range("2024-01-01", periods=N, freq="W"),
    "durations": pd.timedelta_range(0, periods=N, freq="15min"),
    "range": pd.RangeIndex(5, 5 + N),
    "epoch": pd.Index(1_700_000_000_000_000_001 + 10**9 * np.arange(N)),
}
WAVE = np.arange(N) % 3 + 0.5


@pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)
def test_a_value_comes_back_as_it_was(value, reloaded):
    assert_same_value(reloaded(holder_of(value)).lag[0], value)


@pytest.mark.parametrize("make", [np.random.RandomState, np.random.default_rng])
def test_a_generator_goes_on_where_it_was(make, reloaded):
    original = make(0)
    original.normal()
    assert reloaded(holder_of(original)).lag[0].normal() == original.normal()


@pytest.mark.parametrize(
    ("zone", "offset_in_july"),
    [("dateutil/Europe/Berlin", 2), (datetime.timezone(datetime.timedelta(hours=1), "CET"), 1)],
)
def test_a_zone_of_another_make_keeps_its_rules(zone, offset_in_july, reloaded):
    try:
        given = pd.Timestamp("2024-01-01", tz=zone)
    except AttributeError:
        pytest.skip("pandas 2 cannot read the zones of dateutil 4.")
    (time,) = reloaded(holder_of(given)).lag
    assert (time + pd.Timedelta("190D")).utcoffset() == datetime.timedelta(hours=offset_in_july)


@pytest.mark.parametrize("name", INDEXES)
def test_a_forecaster_answers_on_the_same_index(name, reloaded):
    original = SeasonalNaive(3).fit(pd.Series(WAVE, INDEXES[name]), fh=[1, 2])
    model = reloaded(original)
    pd.testing.assert_index_equal(model.cutoff, original.cutoff)
    pd.testing.assert_series_equal(model.predict(), original.predict())


@pytest.mark.parametrize(
    "y",
    [
        WAVE,
        np.column_stack([WAVE, -WAVE]),
        pd.Series(WAVE, name=0),
        pd.Series(WAVE, name=("site", "load")),
        pd.DataFrame({3: WAVE, 1: -WAVE}),
        pd.DataFrame({"load": WAVE}, dtype="Float32"),
        pd.DataFrame({"load": WAVE}, pd.MultiIndex.from_product([["a", "b"], SUMMER[:6]])),
        pd.DataFrame({7: WAVE}, pd.MultiIndex.from_product([["a"], [2, 1], INDEXES["weeks"][:6]])),
        WAVE.reshape(2, 1, 6),
        [pd.DataFrame({"load": WAVE}), pd.DataFrame({"load": WAVE[:7]})],
    ],
)
def test_a_forecaster_answers_in_the_form_of_its_y(y, reloaded):
    original = Persistence().fit(y, fh=[1, 2])
    model = reloaded(original)
    assert_same_value(model.predict(), original.predict())
    assert_same_value(model.predict_quantiles(), original.predict_quantiles())


def assert_same_regression(X, y, reloaded, **columns):
    original = as_regressor(SeasonalNaive(3), **columns).fit(X.iloc[:-2], y[:-2])
    found, expected = (m.predict_interval(X.iloc[-2:]) for m in (reloaded(original), original))
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize("index", [*INDEXES.values(), pd.Index(np.sqrt(np.arange(N)))])
def test_a_regressor_reads_the_same_times(index, reloaded):
    assert_same_regression(pd.DataFrame(index=index), WAVE, reloaded)


@pytest.mark.parametrize(
    "labels",
    [
        [["a", "b"] * 6],
        [pd.Categorical([7, 3] * 6)],
        [["north"] * N, [datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)] * 6],
    ],
)
def test_a_regressor_knows_the_same_series(labels, reloaded):
    X = pd.DataFrame(index=pd.MultiIndex.from_arrays([*labels, SUMMER]))
    assert_same_regression(X, WAVE + 100 * (np.arange(N) % 2), reloaded)


@pytest.mark.parametrize("names", [[2, 0, 1], [("a", 1), ("a", 2), ("b", 1)], ["t", 0, (1, 2)]])
def test_a_regressor_finds_the_same_columns(names, reloaded):
    X = pd.DataFrame(dict(zip(names, [SUMMER, ["a", "b"] * 6, pd.cut(WAVE, 2)], strict=True)))
    y = pd.DataFrame({("load", 1): WAVE, ("load", 2): -WAVE})
    assert_same_regression(X, y, reloaded, time_column=names[0], series_column=names[1])


def test_the_text_of_pandas_3_keeps_its_missing_values(reloaded):
    text = pd.Series(["a", None], dtype=pd.StringDtype(na_value=np.nan))
    pd.testing.assert_series_equal(reloaded(holder_of(text)).lag[0], text)
