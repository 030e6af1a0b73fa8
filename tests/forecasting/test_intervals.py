import numpy as np
import pandas as pd
import pytest

from skode.stats._calibration import Calibration, PointAndScale
from skode.training._net import SkorchNet
from tests.seeds import generator
from tests.tables import mae, meter, quick

CUT = 20_000


def hourly(values):
    y = pd.Series(values, pd.date_range("2024", periods=len(values), freq="h"))
    return y.to_frame()[[]], y


def covered(interval, truth):
    return truth.between(interval["lower"], interval["upper"]).mean()


def width(interval):
    return (interval["upper"] - interval["lower"]).to_numpy()


@pytest.fixture(scope="module")
def walk():
    X, y = hourly(generator(0).normal(size=CUT + 16_000).cumsum())
    return X[CUT:], y[CUT:], quick(horizon=8).fit(X[:CUT], y[:CUT])


@pytest.mark.parametrize("lead", [1, 4, 8, 20])
def test_a_random_walks_interval_grows_with_the_root_of_the_lead(walk, lead):
    X, y, model = walk
    interval = model.predict_interval(X, observed=y, lead=lead)
    assert 0.85 < covered(interval, y) < 0.95
    assert width(interval).mean() == pytest.approx(2 * 1.645 * np.sqrt(lead), rel=0.2)


def test_intervals_never_narrow_past_the_horizon(walk):
    X, _, model = walk
    widths = width(model.predict_interval(X))
    assert (np.diff(widths[8:]) > -1e-9).all()
    assert widths[-1] > widths[79] > 2 * widths[7]


def test_quantiles_do_not_cross_and_the_median_is_the_forecast(walk):
    X, _, model = walk
    quantiles = model.predict_quantiles(X, [1e-9, 0.001, 0.2, 0.5, 0.51, 0.999])
    assert (np.diff(quantiles) > 0).all()
    np.testing.assert_allclose(quantiles[0.5], model.predict(X), atol=1e-9)


def test_intervals_follow_errors_that_grow_after_the_fit():
    X, y = hourly(generator(0).normal(size=3000) * np.repeat([1, 3], 1500))
    model = quick(horizon=8).fit(X[:1500], y[:1500])
    assert covered(model.predict_interval(X[1700:], observed=y, lead=8), y[1700:]) > 0.8


def test_intervals_are_wider_where_the_covariates_make_it_noisier():
    X, _ = meter(days=100)
    is_noisy = X["temperature"] > 0
    y = generator(1).normal(size=len(X)) * np.where(is_noisy, 3, 0.3) + X["temperature"].abs() * 3
    model = quick(horizon=4, max_epochs=5).fit(X[:-200], y[:-200])
    widths = width(model.predict_interval(X[-200:], observed=y, lead=4))
    assert widths[is_noisy[-200:]].mean() > 2 * widths[~is_noisy[-200:]].mean()


def test_rolling_and_distant_forecasts_keep_the_seasons_and_covariates():
    X, y = meter(days=60)
    forecast = quick().fit(X[:480], y[:480]).predict(X[480:])
    assert mae(forecast[24:240], y[504:720]) < 0.15
    assert mae(forecast[240:], y[720:]) < 0.15


def test_a_distant_forecast_keeps_the_level_of_a_series_that_drifts():
    X, y = hourly(np.arange(3000) / 100 + generator(0).normal(size=3000))
    assert mae(quick(horizon=4).fit(X[:2000], y[:2000]).predict(X[2050:2100]), 20) < 2


def test_calibration_recovers_a_known_distribution():
    rng = generator(0)
    lead = rng.choice([1.0, 9.0], 40_000)
    error = (lead * rng.exponential(size=len(lead)))[:, None]
    calibration = Calibration.fit(lead, error, np.ones(1), len(lead))
    estimate = PointAndScale(np.zeros((2, 1)), calibration.scale_at(np.array([1.0, 9.0])))
    quantiles = calibration.quantiles(estimate, np.array([0.1, 0.9]))[:, 0]
    # The quantiles of an exponential, less its median.
    np.testing.assert_allclose(quantiles, np.outer([1, 9], -np.log([1.8, 0.2])), rtol=0.05)


@pytest.mark.parametrize(("noise_power", "expected"), [(0, 1), (0.5, 5), (1, 25)])
def test_a_predicted_scale_counts_as_far_as_the_errors_follow_it(
    noise_power, expected, monkeypatch
):
    """The model predicts a scale 25 times as large in the afternoon, rightly or not."""
    X, _ = hourly(np.zeros(4000))
    X = X.assign(afternoon=X.index.hour >= 12)
    noise = generator(0).laplace(size=len(X)) * np.where(X["afternoon"], 25**noise_power, 1)

    def predict_windows(net, windows):
        is_afternoon = windows.future_feat["covariates"][..., :1] > 0.5
        return PointAndScale(np.zeros(is_afternoon.shape), np.where(is_afternoon, 25.0, 1.0))

    monkeypatch.setattr(SkorchNet, "predict_windows", predict_windows)
    model = quick(horizon=24, n_members=1, max_epochs=0, linear_start=False, periods=())
    model.fit(X[:-40], pd.Series(noise, X.index)[:-40])
    widths = width(model.predict_interval(X[-40:-16]))
    assert widths.max() / widths.min() == pytest.approx(expected, rel=0.3)
