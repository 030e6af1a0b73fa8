import numpy as np
import pandas as pd
import pytest

from skode import NeRTImputer, NeRTRegressor
from skode.data._rows import Rows
from skode.models.nert import _cross_regression
from skode.models.nert._cross_regression import CrossRegression
from tests.seeds import generator
from tests.tables import mae, quick_nert


def as_rows(values):
    """From (series, times)."""
    series, time = np.indices(values.shape).reshape(2, -1)
    return Rows(series, time.astype(float), values.reshape(-1, 1), np.empty((values.size, 0)))


def pairs(n_pairs=3, n_times=400):
    """Series k and k + n_pairs share a random walk, with opposite signs and at other scales."""
    rng = generator(0)
    walks = rng.normal(size=(n_pairs, n_times)).cumsum(1)
    values = np.vstack([walks, -5 * walks]) + rng.normal(0, 0.05, (2 * n_pairs, n_times))
    truth = pd.DataFrame(values).rename_axis(index="series", columns="t").stack().to_frame("y")
    return truth, truth.mask((rng.random(len(truth) // 5) < 0.1).repeat(5)[:, None])


def interpolated(table):
    return table.groupby("series").transform(pd.Series.interpolate, limit_direction="both")


def test_the_estimate_is_the_gaussian_conditional_mean_on_the_available_partners():
    rng = generator(0)
    root, values = rng.normal(size=(4, 12)), rng.normal(size=(2, 3, 1))
    covariance, zero = root @ root.T, np.zeros(1, int)
    tables = np.zeros((1, 1, 1, 3), int), np.tile(covariance.astype(np.float32), (1, 1, 1, 4, 1, 1))
    regression = CrossRegression(True, *tables, np.empty(0))
    found, share = regression.estimate((zero,) * 3, np.ones(1), values, np.array([[1], [0], [0.5]]))
    used = [0, 2]
    gram = covariance[np.ix_(used, used)] + np.diag([0, covariance[2, 2]])
    weights = np.linalg.solve(gram, covariance[used, 3])
    np.testing.assert_allclose(found[:, 0], values[:, used, 0] @ weights, atol=1e-5)
    np.testing.assert_allclose(share, 1 - weights @ covariance[used, 3] / covariance[3, 3], 1e-4)


def test_a_large_panel_is_split_into_groups_that_keep_alike_series_together(monkeypatch):
    monkeypatch.setattr(_cross_regression, "_MAX_GROUP", 32)
    rng = generator(0)
    values = np.tile(rng.normal(size=(60, 200)), (2, 1)) + rng.normal(0, 0.02, (120, 200))
    partners = CrossRegression.fit(as_rows(values), True)[0].partners[0, :, 0]
    assert np.mean(partners[:, 0] == (np.arange(120) + 60) % 120) > 0.85
    # Every group has 30 series, and none of them is a partner outside it.
    assert len(np.unique(partners[partners[partners[0]]])) <= 30


def test_a_cross_fitted_cell_does_not_shape_its_own_regression():
    values = generator(0).normal(size=(12, 160))
    changed = values.copy()
    changed[:, :20] = 3 * values[0, :20]  # the first block, which is in the first fold
    (_, one), (_, other) = (CrossRegression.fit(as_rows(v), True) for v in (values, changed))
    np.testing.assert_array_equal(one.covariance[0], other.covariance[0])
    assert not np.allclose(one.covariance[1], other.covariance[1])


def test_a_series_is_filled_from_the_one_that_moves_with_it():
    truth, table = pairs()
    imputer = quick_nert(NeRTImputer).fit(table)
    assert mae(imputer.transform(table), truth) < 0.4 * mae(interpolated(table), truth)
    # The values of `fit` serve if the call has only one series.
    pd.testing.assert_frame_equal(imputer.transform(table.loc[[0]]), imputer.transform(table)[:400])


def test_new_series_are_filled_about_as_well_as_by_interpolation():
    truth, table = pairs()
    filled = (
        quick_nert(NeRTImputer, max_epochs=3)
        .fit(table)
        .transform(table.rename(lambda k: k + 9, level=0))
    )
    assert mae(filled, truth) < 1.15 * mae(interpolated(table), truth)


def test_chance_correlations_among_many_short_series_do_no_harm():
    rng = generator(0)
    truth = pd.DataFrame(rng.normal(size=(80, 30)).cumsum(1)).rename_axis(
        index="series", columns="t"
    )
    truth = truth.stack().to_frame("y")
    table = truth.mask(rng.random(truth.shape) < 0.2)
    filled = quick_nert(NeRTImputer, periods=()).fit_transform(table)
    assert mae(filled, truth) < 1.03 * mae(interpolated(table), truth)


@pytest.mark.parametrize("causal", [True, False])
def test_a_causal_fill_sees_nothing_at_its_time_or_later_in_another_series(causal):
    table = pairs()[0]
    table.loc[(0, slice(195, 200)), "y"] = np.nan
    imputer = quick_nert(NeRTImputer, causal=causal).fit(pairs()[1])

    def fill(changed_from):
        changed = table.copy()
        changed.loc[(3, slice(changed_from, None)), "y"] += 20
        return imputer.transform(changed).loc[(0, 200), "y"]

    assert (fill(200) == fill(400)) == causal
    assert abs(fill(198) - fill(400)) > 0.3


def test_the_regressor_reads_no_other_series():
    truth, table = pairs()
    model, X = quick_nert(NeRTRegressor).fit(table[[]], table["y"]), table.loc[[0]][[]]
    first, other, own = (
        model.predict(X, truth.loc[[k], "y"] * f) for k, f in ((3, 1), (3, 2), (0, 2))
    )
    np.testing.assert_array_equal(first, other)
    assert mae(first, own) > 1
