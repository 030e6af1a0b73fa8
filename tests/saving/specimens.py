"""A tiny model of each kind, and what it answers. The kept files depend on these tables."""

import datetime
import decimal
import functools
import uuid
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import torch
from sklearn.pipeline import make_pipeline

import skode
from skode import baselines
from skode.features import LagFeatures

_STEP = np.arange(78)
_TIMES = pd.date_range("2024-03-28", periods=len(_STEP), freq="h", tz="Europe/Berlin")
_X = pd.DataFrame(
    {"heat": np.sin(_STEP**2), "shift": pd.Categorical.from_codes(_STEP % 2, ["day", "night"])},
    _TIMES,
)
_Y = (10 + 3 * np.sin(2 * np.pi * _STEP / 12) + _X["heat"] + 0.3 * np.cos(_STEP**3)).rename("load")
X, y, X_NEXT, Y_NEXT = _X[:72], _Y[:72], _X[72:], _Y[72:]
HOLED = pd.DataFrame({"load": _Y.mask(_STEP % 7 == 3), "heat": _X["heat"].mask(_STEP % 9 == 5)})
PANEL = pd.concat({"north": y[:40], "south": 100 * y[50:]}, names=["site", "time"]).to_frame()
# Enough series and targets for all that only such tables use. Each row holds half of the targets.
_STAYS = pd.MultiIndex.from_product([["north", "south", *"abcdefgh"], _TIMES[48:72]])
_CELL = np.arange(5 * len(_STAYS)).reshape(-1, 5)
_COURSES = np.sin(_CELL // 120) + (_CELL // 5 % 24 / 12) ** 2 + 0.5 * np.sin(_CELL**2)
WARD = pd.DataFrame(_COURSES, _STAYS, list("vwxyz")).mask(_CELL % 2 == 0)

_TRAINED = {"max_epochs": 1, "batch_size": 8, "random_state": 0}
_WINDOWS = {"horizon": 6, "context": 3, "periods": ()}
_LATENT = _TRAINED | _WINDOWS | {"latent_dim": 2, "hidden_dim": 3, "method": "euler"}
_STAGED = _LATENT | {"n_stages": 2, "n_layers": 2, "max_epochs": 2}
_SIZES = {"hidden_dim": 3, "scale_dim": 2, "encoding_dim": 2, "n_layers": 1, "n_frequencies": 2}
_NERT = _TRAINED | _SIZES
_BLOCK = _TRAINED | {"method": "euler"}

_TEXT = pd.Index(["a", "b"], pd.StringDtype(na_value=np.nan))  # what pandas 3 makes of text
# All that may stand in a parameter or a label, beside what the models below hold anyway.
VALUES = [
    *(
        float("inf"),
        2**70,
        "\N{DEGREE SIGN}C \udc80",
        b"\x00\xff",
        {1},
        frozenset("a"),
        {(1, 2): []},
    ),
    *(range(3, 15, 4), range(0), slice(1, None), decimal.Decimal("1.10"), uuid.UUID(int=7)),
    *(np.float32(0.1), np.uint64(2**63), np.True_, np.str_("a"), np.timedelta64(3, "h")),
    *(np.array(["2024"], "datetime64[Y]"), np.array([(1, 2), None], object), np.array(2.0)),
    *(datetime.date(2024, 2, 29), datetime.time(6, 30), datetime.timedelta(-1, 2, 3)),
    datetime.datetime(2024, 10, 27, 2, 30, fold=1, tzinfo=ZoneInfo("Europe/Berlin")),
    *(pd.NA, pd.NaT, pd.Timestamp("2024-01-01 00:00:00.000000001+05:30"), pd.Timedelta("90min")),
    *(pd.Period("2024Q1", "Q-NOV"), pd.Interval(0, 1.5), torch.device("cpu")),
    *(pd.DateOffset(months=2), pd.offsets.CustomBusinessDay(holidays=["2024-12-25"])),
    *(pd.offsets.BusinessHour(start="08:00"), pd.offsets.Week(2, weekday=3)),
    pd.date_range("2024-03-29", periods=3, freq="cbh", tz="Europe/Berlin", unit="us"),
    pd.period_range("2024-01", periods=2, freq="M"),
    pd.timedelta_range("1h", periods=2, freq="30min", unit="us"),
    pd.MultiIndex.from_product([["a"], pd.CategoricalIndex([2, 1], ordered=True)], names=[0, None]),
    pd.Series(pd.cut([1, 5], 2), name=("a", 1)),
    pd.DataFrame({0: [1, None], 1: [True, None], 2: ["a", None]}).convert_dtypes(),
    pd.DataFrame([[1.5, "x"], [None, None]], columns=_TEXT).convert_dtypes(dtype_backend="pyarrow"),
]


def _both_ways(forecaster):
    forecaster.predict(y.index[:1])
    return forecaster


def _regressor(**parameters):
    return skode.LatentODERegressor(**_LATENT | parameters)


def _there_and_back():
    """The outer adapter drives the inner one as it would another library's forecaster."""
    return skode.as_regressor(skode.as_forecaster(skode.as_regressor(baselines.Persistence())))


def _pretrained():
    return skode.ODELSTMForecaster(encoder="rnn", encoder_dim=2, **_LATENT).pretrain(PANEL)


_MAKERS = {
    "latent_ode": lambda: _regressor(periods=12, holidays="DE").fit(X, y),
    "latent_ode_on_a_panel": lambda: _regressor(horizon=4).fit(WARD[[]], WARD),
    "latent_ode_paper": lambda: skode.LatentODERegressor.from_paper(**_LATENT).fit(X, y),
    "ode": lambda: skode.ODERegressor(latent_dim=2, hidden_dim=3, **_BLOCK).fit(X, y),
    "ode_paper": lambda: skode.ODERegressor.from_paper(**_BLOCK).fit(X, y),
    "nert": lambda: skode.NeRTRegressor(periods=12, **_NERT).fit(X, y),
    "nert_paper": lambda: skode.NeRTRegressor.from_paper(**_NERT).fit(X, y),
    "imputer": lambda: skode.NeRTImputer(periods=12, **_NERT).fit(HOLED[:72]),
    "imputer_paper": lambda: skode.NeRTImputer.from_paper(**_NERT).fit(HOLED[:72]),
    "ode_lstm": lambda: _both_ways(skode.ODELSTMForecaster(encoder_dim=2, **_LATENT).fit(y, X)),
    "ode_lstm_paper": lambda: skode.ODELSTMForecaster.from_paper(
        encoder="ode-rnn", decoder_dim=3, **_LATENT
    ).fit(y, X),
    "pretrained": lambda: _pretrained().fit(y),
    "progressive": lambda: skode.ProgressiveNODE(**_STAGED).fit(y, X),
    "progressive_paper": lambda: skode.ProgressiveNODE.from_paper(**_STAGED).fit(y, X),
    "as_forecaster": lambda: skode.as_forecaster(_regressor()).fit(y, X),
    "as_regressor": lambda: skode.as_regressor(skode.ODELSTMForecaster(**_LATENT)).fit(X, y),
    "as_both": lambda: _there_and_back().fit(X, y),
    "as_both_on_a_panel": lambda: _there_and_back().fit(PANEL[[]], PANEL["load"]),
    "as_transformer": lambda: skode.as_transformer(skode.NeRTImputer(**_NERT)).fit(HOLED[:72]),
    "persistence": lambda: baselines.Persistence().fit(y, fh=[1, 2]),
    "seasonal_naive": lambda: baselines.SeasonalNaive("12h").fit(y),
    "historical_average": lambda: baselines.HistoricalAverage(12).fit(y),
    "arima": lambda: baselines.ARIMA((1, 0, 0), (0, 0, 0, 0), periods=12).fit(y, X),
    "arima_on_a_panel": lambda: baselines.ARIMA((1, 0, 0), periods=()).fit(PANEL),
    "catboost": lambda: baselines.CatBoost(iterations=5, depth=2, **_WINDOWS).fit(y, X),
    "dnn": lambda: baselines.DNN(hidden_dims=[3], **_TRAINED | _WINDOWS).fit(y, X),
    "lstm": lambda: baselines.LSTM(hidden_dim=2, **_TRAINED | _WINDOWS).fit(y, X),
    "pipeline": lambda: make_pipeline(
        LagFeatures("heat"), skode.ODERegressor(latent_dim=2, hidden_dim=3, **_BLOCK)
    ).fit(X, y),
}
NAMES = list(_MAKERS)


@functools.cache
def fitted(name):
    """Shared between tests, so not to be changed."""
    return _MAKERS[name]()


def holder_of(*values):
    """A model to carry any values through a file."""
    return baselines.Persistence(lag=list(values))


def answers(model):
    """All that a model says of the hours after its data, as frames."""
    if not hasattr(model, "predict"):
        return {"filled": model.transform(HOLED)}
    if hasattr(model, "cutoff"):
        question = np.arange(1, 7), None if hasattr(model, "forecasters_") else X_NEXT
    elif getattr(model, "n_features_in_", None) == 0:
        question = (pd.concat({"north": X_NEXT[[]], "south": X_NEXT[[]]}),)
    else:
        question = (X_NEXT,)
    methods = [name for name in ("predict", "predict_interval", "sample") if hasattr(model, name)]
    options = {"sample": {"n_samples": 2}}
    return {m: pd.DataFrame(getattr(model, m)(*question, **options.get(m, {}))) for m in methods}


def assert_same_answers(model, original):
    found, expected = answers(model), answers(original)
    assert list(found) == list(expected)
    for method, frame in found.items():
        pd.testing.assert_frame_equal(frame, expected[method], rtol=1e-12, atol=0)


def assert_same_value(value, original):
    assert type(value) is type(original)
    if isinstance(original, pd.DataFrame):
        pd.testing.assert_frame_equal(value, original)
    elif isinstance(original, pd.Series):
        pd.testing.assert_series_equal(value, original)
    else:
        assert repr(value) == repr(original)
