import numpy as np
import pytest
from sktime.forecasting.naive import NaiveForecaster

from skode import NeRTRegressor, as_regressor, backtest
from skode.baselines import SeasonalNaive
from skode.forecasting._naive import NaiveModel
from skode.forecasting._predictor import WindowPredictor
from skode.models.nert._model import NeRTModel
from tests.tables import meter, quick, quick_nert

X, y = meter(days=5)


@pytest.mark.parametrize(
    ("model", "owner", "method"),
    [
        (quick(bounds=(8, None)), WindowPredictor, "_scaled_forecast"),
        (as_regressor(SeasonalNaive(24)), NaiveModel, "predict_at"),
        (quick_nert(NeRTRegressor, periods=24), NeRTModel, "estimate"),
        (as_regressor(NaiveForecaster()), NaiveForecaster, "_predict_quantiles"),
    ],
    ids=["windows", "local", "nert", "sktime"],
)
def test_a_backtest_runs_a_model_once_for_point_and_interval(model, owner, method, monkeypatch):
    monkeypatch.setattr("skode.evaluation._backtest.can_explain", lambda _: False)
    calls, original = [], getattr(owner, method)
    monkeypatch.setattr(owner, method, lambda *a, **k: calls.append(1) or original(*a, **k))
    found = backtest(model, y, X, horizon=24, start=y.index[-24]).predictions
    in_backtest = len(calls)
    interval = model.fit(X[:-24], y[:-24]).predict_interval(X[-24:])
    assert 0 < in_backtest <= len(calls) - in_backtest
    np.testing.assert_allclose(found[["lower", "upper"]], interval)
    np.testing.assert_allclose(found["forecast"], model.predict(X[-24:]))
