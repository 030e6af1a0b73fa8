"""sktime's own checks. They are slow, so `make conformance` runs them and `make test` does not."""

import pytest
from sktime.utils.estimator_checks import check_estimator

from skode import ODELSTMForecaster, ProgressiveNODE, baselines
from skode.adapters._as_forecaster import RegressorAsForecaster
from skode.adapters._as_transformer import ImputerAsTransformer

# Chronos needs an extra and a download. It has its sktime methods and its grid from ETS's classes.
FORECASTERS = [
    ODELSTMForecaster,
    ProgressiveNODE,
    RegressorAsForecaster,
    *(getattr(baselines, name) for name in baselines.__all__ if name != "Chronos"),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("forecaster", FORECASTERS, ids=lambda forecaster: forecaster.__name__)
def test_check_estimator(forecaster):
    passes(forecaster, at_least=500)


@pytest.mark.filterwarnings("ignore")
def test_the_imputers_adapter():
    passes(ImputerAsTransformer, at_least=100)


def passes(estimator, at_least):
    results = check_estimator(estimator, verbose=False)
    assert len(results) > at_least
    assert {name: repr(result) for name, result in results.items() if result != "PASSED"} == {}
