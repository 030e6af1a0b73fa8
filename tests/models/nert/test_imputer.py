import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skode import NeRTImputer
from skode.models.nert._network import NeRT
from tests.seeds import generator, shifted
from tests.tables import holed, mae, quick_nert, sensors


def quick(**parameters):
    return quick_nert(NeRTImputer, **parameters)


def error(filled, truth, table):
    return np.mean((np.asarray(filled) - truth.to_numpy())[table.isna().to_numpy()] ** 2)


def linear(table):
    return table.interpolate("time", limit_direction="both")


@pytest.fixture(scope="module")
def trained():
    truth = sensors(days=60)
    table = holed(truth)
    table.iloc[500:540] = np.nan
    return NeRTImputer(max_epochs=8, random_state=shifted(0)).fit(table), table, truth


@parametrize_with_checks([quick()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_a_correlated_column_improves_the_fills(trained):
    imputer, table, truth = trained
    alone = table["a"].isna() & table["b"].notna()
    # The level's own steps of 0.2 leave at least 0.2^2 / 2 to any method that reads one column.
    assert ((imputer.transform(table) - truth)["a"][alone] ** 2).mean() < 0.6 * 0.02


def test_bounds_cover_and_widen_inside_a_gap(trained):
    imputer, table, truth = trained
    bounds = imputer.transform_interval(table, 0.9).swaplevel(axis=1)
    inside = (bounds["lower"] <= truth) & (truth <= bounds["upper"])
    assert 0.84 < inside.to_numpy()[table.isna()].mean() < 0.96
    width = (bounds["upper"] - bounds["lower"])["a"]
    assert width.iloc[520] > 1.5 * width.iloc[500] > 0
    assert (width[table["a"].notna()] == 0).all()


def test_the_factors_are_the_daily_wave(trained):
    imputer, table, _ = trained
    parts = imputer.decompose(table)["a"]
    assert imputer.periods_ == [pd.Timedelta("1D")]
    assert parts["periodic"].abs().max() <= 1
    wave = 3 * np.sin(2 * np.pi * table.index.hour / 24)
    np.testing.assert_allclose(parts["periodic"] * parts["scale"], wave, atol=0.2)


def test_rows_that_fit_never_saw_at_a_new_level(trained):
    truth = sensors(seed=5).shift(200, freq="D") + 15
    table = holed(truth)
    assert error(trained[0].transform(table), truth, table) < 0.5 * error(
        linear(table), truth, table
    )


def test_a_pickle_fills_alike(trained):
    imputer, table, _ = trained
    assert pickle.loads(pickle.dumps(imputer)).transform(table).equals(imputer.transform(table))


def test_the_plot_shows_each_fill_in_view(trained):
    imputer, table, _ = trained
    part = table[:100]
    fills = next(x for x in imputer.plot(part, "b").axes[0].lines if x.get_label() == "filled")
    expected = imputer.transform(part)["b"].where(part["b"].isna())
    np.testing.assert_allclose(fills.get_ydata(), expected)
    with pytest.raises(ValueError, match="column='c' is not filled"):
        imputer.plot(part, "c")


def test_the_table_comes_back_as_given():
    table = holed(sensors(days=4)).astype({"b": "float32"}).tz_localize("Europe/Berlin")
    table.insert(0, "note", ["x", None] * 48)
    table["count"] = pd.array([2**60 + 1, 3] * 48)
    table["some"] = pd.array([1, None, 3, 4] * 24)
    table["flag"] = pd.array([True, None, False] * 32)
    table = table.sample(frac=1, random_state=shifted(0))
    before = table.copy()
    filled = quick().fit_transform(table)
    pd.testing.assert_frame_equal(table, before)
    assert not filled[["a", "b", "some"]].isna().any(axis=None)
    expected = table.astype({"some": "Float64"})
    pd.testing.assert_frame_equal(filled.mask(table.isna()), expected, check_exact=True)


def test_a_series_and_reordered_columns_keep_their_form():
    table = holed(sensors(days=4))
    assert quick().fit_transform(table["a"]).name == "a"
    imputer = quick().fit(table)
    pd.testing.assert_frame_equal(
        imputer.transform(table[["b", "a"]]), imputer.transform(table)[["b", "a"]]
    )
    named = imputer.set_output(transform="pandas").transform(table[["b", "a"]])
    assert (named["a"] > named["b"]).all()


def test_an_empty_column_is_kept_with_a_warning():
    with pytest.warns(UserWarning, match="'c' has no value"):
        filled = quick().fit_transform(holed(sensors(days=4)).assign(c=np.nan))
    assert filled.isna().sum().to_dict() == {"a": 0, "b": 0, "c": 96}


def test_indicators_mark_the_columns_that_had_missing_values():
    table = sensors(days=4)
    table["b"] = holed(table)["b"]
    imputer = quick(add_indicator=True).set_output(transform="pandas")
    filled = imputer.fit_transform(table)
    assert list(filled) == list(imputer.get_feature_names_out()) == ["a", "b", "missingindicator_b"]
    assert filled["missingindicator_b"].astype(bool).equals(table["b"].isna())


def test_the_order_of_rows_the_place_of_time_and_empty_rows_do_not_matter():
    table = holed(sensors(days=6), 0.4)
    expected = quick().fit_transform(table)
    other = (
        table.dropna(how="all").sample(frac=1, random_state=shifted(0)).reset_index(names="time")
    )
    filled = quick().fit_transform(other).set_index("time")
    np.testing.assert_array_equal(filled, expected.loc[filled.index])
    retimed = other.assign(time=np.sort(other["time"]))
    assert mae(quick().fit_transform(retimed)[["a", "b"]], filled) > 0.1


def test_the_values_of_fit_are_neighbours_of_new_rows():
    truth = sensors()
    missing = truth[5::7] * np.nan
    filled = quick().fit(truth.drop(missing.index)).transform(missing)
    assert error(filled, truth[5::7], missing) < 0.08


def test_a_value_of_fit_does_not_fill_its_own_cell():
    truth = sensors()
    truth.iloc[100:104] += 5
    table = truth.copy()
    table.iloc[100:104] = np.nan
    assert (truth - quick().fit(truth).transform(table)).iloc[100:104].min(axis=None) > 3


@pytest.mark.parametrize("start", [0, 200, 211])
def test_a_fold_of_an_array_finds_its_phase(start):
    truth = sensors(days=20)
    imputer = quick().fit(truth[:200].to_numpy())
    table = truth[start:][:150].copy()
    table.iloc[60:78] = np.nan
    assert (
        error(imputer.transform(table.to_numpy())[:, :1], truth[start:][:150][["a"]], table[["a"]])
        < 0.5
    )


@pytest.mark.parametrize("is_new", [False, True])
def test_a_causal_fill_ignores_its_own_row_and_later_ones(is_new):
    panel = pd.concat({"x": holed(sensors()), "y": holed(50 * sensors(seed=1))})
    table = panel.loc[["y"]].rename(index={"y": "z"}) if is_new else panel.loc[["y"]]
    changed = table.copy()
    changed.iloc[200:] *= 1.5
    last = 200 + int(table.iloc[200].isna().any())
    for causal in (True, False):
        imputer = quick(causal=causal, max_epochs=4).fit(panel)
        fills = [
            imputer.transform(t).where(table.isna())[:last].fillna(0) for t in (table, changed)
        ]
        assert np.allclose(*fills, rtol=1e-9) == causal


def test_a_causal_fill_beats_the_last_value():
    truth = sensors()
    table = holed(truth)
    filled = quick(causal=True).fit_transform(table)
    assert error(filled[24:], truth[24:], table[24:]) < 0.5 * error(
        table.ffill()[24:], truth[24:], table[24:]
    )


def test_series_of_any_scale_and_length_and_a_new_one():
    sizes = {"small": 1e-3, "middle": 1, "large": 1e6, "new": 1e3}
    truth = {name: size * sensors(seed=k) for k, (name, size) in enumerate(sizes.items())}
    panel = pd.concat({name: holed(t) for name, t in truth.items()} | {"one": sensors()[:1]})
    panel[np.arange(len(panel)) % 100 > 88] = np.nan
    filled = quick().fit(panel.drop("new")).transform(panel)
    for name, values in truth.items():
        table = panel.loc[name]
        assert error(filled.loc[name], values, table) < error(linear(table), values, table)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_unit_does_not_matter(factor):
    table = holed(sensors(days=6))
    filled = quick(max_epochs=0).fit_transform(factor * table) / factor
    np.testing.assert_allclose(filled, quick(max_epochs=0).fit_transform(table), atol=1e-3)


def test_a_tiny_table_is_interpolated_and_a_constant_stays():
    table = pd.DataFrame({"a": [np.nan, 1, 4, np.nan, 2, 7, np.nan], "b": [5, np.nan, *[5] * 5]})
    expected = {"a": [1, 1, 4, 3, 2, 7, 7], "b": [5] * 7}
    np.testing.assert_allclose(
        NeRTImputer(random_state=shifted(0)).fit_transform(table), pd.DataFrame(expected), atol=1e-6
    )


def test_an_outlier_is_kept_and_does_not_affect_the_fills():
    truth = sensors()
    table = holed(truth)
    table.iloc[100], table.iloc[101] = 1e12, np.nan
    filled = quick().fit_transform(table)
    assert (filled.iloc[100] == 1e12).all()
    assert error(filled, truth, table) < 0.1


def test_a_level_shift_is_not_an_outlier():
    values = generator(0).normal(size=400) + 1000 * (np.arange(400) >= 388)
    values[394] = np.nan
    assert quick().fit_transform(values[:, None])[394, 0] == pytest.approx(1000, abs=50)


@pytest.mark.xfail(reason="Beside a level shift, the fill can be far from both of its neighbours.")
def test_a_value_just_after_a_level_shift_is_filled_at_the_new_level():
    values = np.random.default_rng(3000).normal(size=200) + 1000 * (np.arange(200) >= 194)
    values[195] = np.nan
    filled = quick(max_epochs=0, random_state=3000).fit_transform(values[:, None])
    assert filled[195, 0] == pytest.approx(1000, abs=50)


def test_irregular_times_and_a_gap_of_months():
    rng = generator(0)
    hours = np.cumsum(rng.uniform(0.2, 3, 400)) + 3000 * (np.arange(400) > 200)
    truth = pd.DataFrame(
        {"a": np.sin(2 * np.pi * hours / 24)}, pd.Timestamp(0) + pd.to_timedelta(hours, "h")
    )
    assert error(quick().fit_transform(holed(truth)), truth, holed(truth)) < 1e-4


def test_a_repeated_time_takes_the_value_of_its_duplicate():
    table = sensors(days=4)
    with pytest.warns(UserWarning, match="Repeated times"):
        filled = quick().fit_transform(pd.concat([table, table[10:11].assign(a=np.nan)]))
    np.testing.assert_allclose(filled.iloc[-1], table.iloc[10])


def test_what_was_never_negative_is_not_filled_below_zero():
    table = holed((sensors()[["a"]] - 21).clip(0), 0.4)
    imputer = quick().fit(table)
    assert (
        imputer.transform(table).min(axis=None)
        == imputer.transform_interval(table).min(axis=None)
        == 0
    )


def test_a_grid_search_over_a_pipeline():
    truth = sensors()
    pipeline = make_pipeline(quick(), LinearRegression())
    search = GridSearchCV(
        pipeline, {"nertimputer__causal": [False, True]}, cv=2, error_score="raise"
    )
    assert search.fit(holed(truth), truth.sum(axis=1)).best_params_ == {
        "nertimputer__causal": False
    }


@pytest.mark.parametrize(
    ("corrupt", "message"),
    [
        (lambda t: t[:0], "no rows"),
        (lambda t: t * np.nan, "no number"),
        (lambda t: t.assign(a=np.inf), "Column 'a' holds inf"),
        (lambda t: t.assign(a=["oops", *t["a"][1:]]), "'oops'"),
        (lambda t: t.set_axis([pd.NaT, *t.index[1:]]), "time .* is missing"),
    ],
)
def test_a_bad_table_is_refused(corrupt, message):
    with pytest.raises(ValueError, match=message):
        quick().fit(corrupt(sensors(days=2)))


def test_a_bad_call_is_refused(trained):
    imputer, table, _ = trained
    with pytest.raises(ValueError, match="Missing: 'b'"):
        imputer.transform(table[["a"]])
    with pytest.raises(ValueError, match="time zone"):
        imputer.transform(table.tz_localize("UTC"))
    with pytest.raises(ValueError, match="coverage=90"):
        imputer.transform_interval(table, 90)


@pytest.mark.parametrize(
    "parameters",
    [
        {"causal": "yes"},
        {"periods": "soon"},
        {"period_range": (9, 2)},
        {"coordinates": "x"},
        {"latent_dim": -1},
    ],
)
def test_a_bad_parameter_is_named(parameters):
    with pytest.raises(ValueError, match=f"{next(iter(parameters))}="):
        quick(**parameters).fit(sensors(days=2))


def test_the_function_is_evaluated_only_in_cells_that_fit_has_not_seen(trained, monkeypatch):
    imputer, table, _ = trained
    later = holed(sensors(days=1).shift(60, freq="D"))
    n_cells, factors = [], NeRT.factors

    def counted(module, cells, code):
        n_cells.append(len(cells.column))
        return factors(module, cells, code)

    monkeypatch.setattr(NeRT, "factors", counted)
    filled = imputer.transform(later)
    assert sum(n_cells) <= later.size
    monkeypatch.setattr(imputer, "_model", replace(imputer._model, fitted=None))
    np.testing.assert_allclose(imputer.transform(later), filled, atol=1e-5)
    assert sum(n_cells) > table.count().sum()


def test_the_loss_chooses_between_the_median_and_the_mean():
    table = holed(pd.DataFrame(generator(0).exponential(size=(4000, 1))))
    median, mean = (
        quick(loss=loss, max_epochs=4).fit_transform(table)[table[0].isna()].mean().item()
        for loss in ("absolute", "squared")
    )
    assert (median, mean) == pytest.approx((np.log(2), 1), abs=0.1)
