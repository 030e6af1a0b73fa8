"""sktime's own checks. They are slow, so `make conformance` runs them and `make test` does not."""

import pytest
from sktime.utils.estimator_checks import check_estimator

from skode import ODELSTMForecaster, ProgressiveNODE, baselines
from skode.adapters._as_forecaster import RegressorAsForecaster
from skode.adapters._as_transformer import ImputerAsTransformer

# These three share their sktime methods and their grid, so Theta stands for all.
ON_A_GRID = ("Chronos", "ETS", "Theta")
FORECASTERS = [
    ODELSTMForecaster,
    ProgressiveNODE,
    RegressorAsForecaster,
    *(getattr(baselines, name) for name in baselines.__all__ if name not in ON_A_GRID),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("forecaster", FORECASTERS, ids=lambda forecaster: forecaster.__name__)
def test_check_estimator(forecaster):
    passes(forecaster, at_least=500)


@pytest.mark.filterwarnings("ignore")
def test_the_imputers_adapter():
    passes(ImputerAsTransformer, at_least=100)


@pytest.mark.filterwarnings("ignore")
def test_a_baseline_on_a_grid():
    """One check is left out, as it predicts every row of a panel, and each row takes a fit."""
    slow = "test_predict_time_index_in_sample_full"
    passes(baselines.Theta(period=3), at_least=250, tests_to_exclude=slow)


def passes(estimator, at_least, **options):
    results = check_estimator(estimator, verbose=False, **options)
    assert len(results) > at_least
    assert {name: repr(result) for name, result in results.items() if result != "PASSED"} == {}
