"""sktime's own checks. They are slow, so `make conformance` runs them and `make test` does not."""

import pytest
from sktime.utils.estimator_checks import check_estimator

from skode import ODELSTMForecaster, baselines
from skode.adapters._as_forecaster import RegressorAsForecaster

FORECASTERS = [
    ODELSTMForecaster,
    RegressorAsForecaster,
    *(getattr(baselines, name) for name in baselines.__all__),
]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("forecaster", FORECASTERS, ids=lambda forecaster: forecaster.__name__)
def test_check_estimator(forecaster):
    results = check_estimator(forecaster, verbose=False)
    assert len(results) > 500
    assert {name: repr(result) for name, result in results.items() if result != "PASSED"} == {}
