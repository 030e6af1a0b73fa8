import pickle

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.base import ForecastingHorizon

from skode import ProgressiveNODE, as_forecaster
from skode.baselines import Persistence
from tests.seeds import generator, shifted
from tests.tables import mae, meter, quick, quick_forecaster

HOUR = pd.Timedelta("1h")


def counting(indexes):
    """A panel whose series count up from 0, 100, 200 and so on."""
    parts = {
        label: pd.DataFrame({"y": 100.0 * k + np.arange(len(index))}, index)
        for k, (label, index) in enumerate(indexes.items())
    }
    return pd.concat(parts)


def dates(start, periods, freq, **options):
    return pd.date_range(start, periods=periods, freq=freq, **options)


def jittered(seed, hours):
    gaps = hours * generator(seed).uniform(0.5, 1.5, 12)
    return pd.Timestamp("2024") + pd.to_timedelta(gaps.cumsum(), "h").round("s")


INDEXES = {
    "integers": [pd.RangeIndex(9), pd.Index([3, 5, 20])],
    "periods": [pd.period_range("2020", periods=n, freq="M") for n in (9, 1, 4)],
    "hours and days": [dates("2024", 9, "h"), dates("2023", 5, "D"), dates("2024", 6, "7min")],
    "business days": [dates("2024-01-01", 10, "B"), dates("2024-01-03", 12, "B")],
    "clock change": [dates("2024-03-25", n, "D", tz="Europe/Oslo") for n in (7, 6)],
    "months": [
        dates("2020", 13, "MS"),
        dates("2020", 7, "ME"),
        dates("2020", 5, "QE"),
        dates("2020", 9, "MS").delete(3),
        dates("2020", 5, "W"),
    ],
    "holes": [dates("2024", 9, "h").delete([2, 6]), dates("2024", 12, "2h").delete(1)],
    "jitter": [jittered(0, 1), jittered(1, 5)],
    "durations": [HOUR * pd.RangeIndex(9), HOUR * pd.Index([0, 2, 4, 8])],
}


@pytest.mark.parametrize("kind", INDEXES)
def test_steps_count_from_each_seriess_end_as_if_it_were_alone(kind):
    y = counting(dict(zip("edcba", INDEXES[kind], strict=False)))
    alone = {label: Persistence().fit(y.loc[label]).predict([1, 3]) for label in y.index.unique(0)}
    forecast = Persistence().fit(y).predict([1, 3])
    assert forecast.index.tolist() == pd.concat(alone).index.tolist()
    np.testing.assert_array_equal(forecast, pd.concat(alone))


def test_durations_count_from_each_end_and_timestamps_are_asked_of_all():
    y = counting(
        {"a": dates("2024", 9, "h"), "b": dates("2024", 4, "h"), "c": dates("2024", 1, "h")}
    )
    forecaster, start = Persistence().fit(y), pd.Timestamp("2024")

    def hours(fh):
        return ((forecaster.predict(fh).index.get_level_values(1) - start) / HOUR).tolist()

    assert hours([2]) == [10, 5, 2]
    assert hours(pd.to_timedelta(["30min"])) == [8.5, 3.5, 0.5]
    assert hours([start + 5 * HOUR, start + 20 * HOUR]) == [5, 20] * 3
    assert forecaster.predict([start + 5 * HOUR])["y"].tolist() == [4, 103, 200]


def test_update_moves_only_the_series_it_brings_and_takes_new_ones():
    y = counting({("n", 1): pd.RangeIndex(9), ("n", 2): pd.RangeIndex(5), ("s", 1): [7, 8]})
    y = y.rename_axis(["region", "shop", "t"])
    forecaster = Persistence().fit(y.iloc[:12]).update(y.iloc[12:], update_params=False)
    forecast = forecaster.predict(ForecastingHorizon([1]))
    assert forecast.index.names == y.index.names
    assert forecast["y"].to_dict() == {("n", 1, 9): 8, ("n", 2, 5): 104, ("s", 1, 9): 201}
    with pytest.raises(ValueError, match="has 2 levels, but that of y in fit had 3"):
        forecaster.update(y.loc["n"])


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (dates("2024", 4, "h", tz="UTC"), dates("2024-01-01 09:00", 4, "h", tz="Asia/Tokyo")),
        (dates("2024", 4, "h"), dates("2024", 4, "h").to_period()),
        (dates("2024", 4, "h").to_period(), dates("2024", 4, "h")),
    ],
)
def test_an_update_may_write_its_times_in_another_form(first, second):
    forecaster = Persistence().fit(counting({"a": first})).update(counting({"b": second}))
    assert forecaster.predict([1]).index.tolist() == [(s, first[-1] + first.freq) for s in "ab"]


def test_an_update_is_matched_to_the_targets_by_name():
    y = pd.DataFrame({"a": np.arange(9.0), "b": 100 + np.arange(9.0)})
    forecaster = Persistence().fit(y[:5]).update(y[["b", "a"]][5:], update_params=False)
    assert forecaster.predict([1]).iloc[0].to_dict() == {"a": 8, "b": 108}
    assert forecaster.predict_quantiles([1], alpha=[0.5]).loc[9, ("b", 0.5)] > 100


def test_a_panel_as_an_array_is_answered_as_one():
    y = np.arange(12.0).reshape(2, 1, 6)
    assert Persistence().fit(y).predict([1, 2]).tolist() == [[[5, 5]], [[11, 11]]]


def meters(days):
    """X, y, and whether each row is before its series's last six. Levels differ by 5."""
    tables = {f"m{k}": meter(days=n, seed=k) for k, n in enumerate(days)}
    X = pd.concat({label: X for label, (X, _) in tables.items()}, names=["id", "time"])
    y = pd.concat([y + 5 * k for k, (_, y) in enumerate(tables.values())])
    y = y.set_axis(X.index).to_frame()
    return X, y, (y.groupby("id").cumcount(ascending=False) >= 6).to_numpy()


X, Y, PAST = meters([8, 5, 6])
FH = range(1, 7)


def staged():
    small = {"latent_dim": 4, "hidden_dim": 8, "max_epochs": 2, "batch_size": 16, "n_layers": 2}
    return ProgressiveNODE(24, n_stages=2, random_state=shifted(0), **small)


@pytest.fixture(scope="module")
def fitted():
    return staged().fit(Y[PAST], X[PAST], FH)


@pytest.mark.parametrize("forecaster", [quick_forecaster(), as_forecaster(quick())], ids=type)
def test_one_model_forecasts_every_series_and_one_that_comes_later(forecaster):
    first = ["m0", "m1"]
    forecaster = forecaster.clone().fit(Y[PAST].loc[first], X.loc[first].iloc[3:])
    forecaster.update(Y[PAST].loc[["m2"]], X.loc[["m2"]], update_params=False)
    forecast, interval = forecaster.predict(FH), forecaster.predict_interval(FH, coverage=0.99)
    assert forecast.index.equals(Y[~PAST].index)
    assert mae(forecast, Y[~PAST]) < 0.4
    assert Y["load"][~PAST].between(*interval.T.to_numpy()).mean() > 0.8


def test_covariates_without_a_series_hold_for_all(fitted):
    weather = X.loc["m0"].reindex(dates("2024", 24 * 9, "h"), fill_value=1.0)
    repeated = pd.concat(dict.fromkeys(Y.index.unique(0), weather))
    pd.testing.assert_frame_equal(fitted.predict(X=weather), fitted.predict(X=repeated))
    assert mae(fitted.predict(X=weather + 1), fitted.predict(X=weather)) > 0.1


def test_each_of_forecasters_answers_for_its_series(fitted):
    view = pickle.loads(pickle.dumps(fitted)).forecasters_.loc["m1", "forecasters"]
    expected = fitted.predict(X=X).loc["m1"]
    pd.testing.assert_frame_equal(view.predict(X=X.loc["m1"]), expected, atol=1e-4)
    assert view.sample(n_samples=2).index.names == ["sample", "time"]
    assert "forecasters" not in view.get_fitted_params()
    assert len(fitted.get_fitted_params()["forecasters"]) == 3


def test_samples_follow_each_seriess_quantiles_and_are_independent(fitted):
    paths = fitted.sample(X=X, n_samples=2000)["load"].unstack("sample")
    expected = fitted.predict_quantiles(X=X, alpha=[0.2, 0.8])
    assert paths.index.equals(expected.index)
    np.testing.assert_allclose(paths.quantile([0.2, 0.8], axis=1).T, expected, atol=0.05)
    assert abs(paths.iloc[5].corr(paths.iloc[6])) < 0.1


def test_the_stages_are_drawn_for_the_longest_series_or_a_chosen_one(fitted):
    for label, forecaster in (("m0", fitted), ("m1", fitted.forecasters_.iloc[1, 0])):
        observed = forecaster.plot_stages().axes[0].lines[0].get_ydata()
        np.testing.assert_array_equal(observed, Y[PAST].loc[label, "load"][-48:])


@pytest.fixture(scope="module")
def pretrained():
    return quick_forecaster().pretrain(Y, X)


def test_pretraining_beats_fitting_a_short_series_alone(pretrained):
    X, y = meter(days=1, seed=9, start="2024-03-01")
    taught, alone = (
        mae(forecaster.fit(y[:8], X[:8]).predict(range(1, 17), X), y[8:])
        for forecaster in (pretrained.clone(), quick_forecaster())
    )
    assert taught < 0.5 * alone


def test_after_pretraining_a_series_of_the_same_label_is_a_new_one(pretrained):
    early = Y.groupby("id").head(60)
    forecasts = [
        pretrained.clone().fit(early.rename(index=names), X.rename(index=names)).predict(FH)
        for names in ({}, {"m0": "a", "m1": "b", "m2": "c"})
    ]
    np.testing.assert_array_equal(*forecasts)
    assert mae(forecasts[0], Y.loc[forecasts[0].index]) < 0.5


def test_a_single_row_steps_as_the_pretrained_panel_does(pretrained):
    y = pd.Series([12.0], pd.DatetimeIndex(["2025-01-01"]))
    assert pretrained.clone().fit(y).predict([2]).index.tolist() == [y.index[0] + 2 * HOUR]


def test_fit_keeps_the_pretrained_model_and_update_refits_on_everything():
    forecaster = staged().pretrain(Y.loc[["m0"]]).pretrain(Y.loc[["m1"]])
    net, y = forecaster.net_, Y.loc["m2"]
    assert forecaster.fit(y[:30]).net_ is net
    assert len(forecaster.plot_stages().axes[0].lines[0].get_ydata()) == 30
    expected = staged().fit(Y).predict(FH).loc["m2"]
    np.testing.assert_allclose(forecaster.update(y[30:]).predict(FH), expected, rtol=1e-5)
    assert forecaster.fit(y[:30]).net_ is net
    with pytest.raises(ValueError, match="'temperature', but pretrain was given no X"):
        forecaster.fit(y, X.loc["m2"])


def test_data_unlike_the_pretrained_panel_is_refused(pretrained):
    with pytest.raises(ValueError, match="fitted on dates"):
        pretrained.clone().fit(pd.Series([1.0, 2.0]))
    with pytest.raises(ValueError, match="the targets are 'load'"):
        pretrained.clone().fit(Y.loc["m0"].assign(other=1.0))
