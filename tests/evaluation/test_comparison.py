import numpy as np
import pandas as pd
import pytest
from scipy import stats

from skode import backtest
from skode.baselines import Persistence
from skode.evaluation._comparison import compare
from skode.evaluation._data import BacktestData
from skode.evaluation._metrics import BacktestForecasts
from tests.evaluation.test_report import text_of
from tests.seeds import generator


def with_errors(y, errors, horizon, step=None):
    """The forecasts of the models "a" and "b", whose errors a function gives for the test rows."""
    data = BacktestData.of(y, None, None, None)
    forecasts = BacktestForecasts(data, data.folds(horizon, 10, step), horizon, {})
    for name in "ab":
        point = forecasts.actual[:, 0] + errors(name, forecasts.rows)
        forecasts.by_model[name] = point[:, None, None].repeat(3, -1)
    return forecasts


def test_few_origins_get_a_paired_t_test_of_their_errors():
    rng = generator(0)
    forecasts = with_errors(pd.Series(np.zeros(42)), lambda _, rows: rng.random(len(rows)), 4)
    a, b = (forecasts.absolute_errors(name).reshape(8, 4).mean(1) for name in "ab")
    found = compare(forecasts, "a", "b", "mae")
    assert (found.n_groups, found.groups) == (8, "periods")
    assert found.p_value == pytest.approx(stats.ttest_rel(a, b).pvalue)


def test_one_origin_is_tested_over_the_series_each_in_its_own_scale():
    rng, scales = generator(0), 10.0 ** np.arange(6)
    y = pd.concat({k: pd.Series(scale * np.arange(12)) for k, scale in enumerate(scales)})
    forecasts = with_errors(y, lambda _, rows: rng.random(len(rows)) * np.tile(scales, 2), 2)
    a, b = (forecasts.mae_by_series(name)[0] / scales for name in "ab")
    found = compare(forecasts, "a", "b", "mase")
    assert (found.n_groups, found.groups) == (6, "series")
    assert found.p_value == pytest.approx(stats.ttest_rel(a, b).pvalue)


@pytest.mark.parametrize(("factor", "low", "high"), [(1, 0, 0.12), (2, 0.9, 1)])
def test_overlapping_forecasts_are_not_taken_for_independent_ones(factor, low, high):
    """Each row has one error, which twelve origins repeat."""
    rng, y = generator(0), pd.Series(np.zeros(250))

    def errors(name, rows):
        return (factor if name == "b" else 1) * rng.normal(size=len(y))[rows]

    p_values = [compare(with_errors(y, errors, 12, 1), "a", "b", "mae").p_value for _ in range(100)]
    assert low <= np.mean(np.array(p_values) < 0.05) <= high


@pytest.mark.parametrize(
    ("lag", "start", "ending"),
    [
        (2, 20, "2.000 for other, and that is more than chance (p &lt; 0.001 over 20 periods)."),
        (1, 20, "1.000 for other, but that may be chance (p = 1 over 20 periods)."),
        (2, 37, "2.000 for other, but the test is too short to tell that from chance."),
    ],
)
def test_the_report_says_who_won_and_whether_by_chance(lag, start, ending, tmp_path):
    models = {"last": Persistence(), "other": Persistence(lag)}
    result = backtest(models, pd.Series(np.arange(40.0)), horizon=1, start=start)
    assert f"last has the lowest MAE: 1.000, against {ending}" in text_of(result, tmp_path)
