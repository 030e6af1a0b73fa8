"""skode forecast, with many series and with saved models."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import skode
from skode.baselines import Persistence
from skode.cli._app import main
from tests.tables import meter, quick, quick_nert

X, y = meter(days=4)
TABLE = X.join(y).rename_axis("time")
PANEL = pd.concat(
    [
        TABLE.assign(id="007", load=y[:-2], floor=1),
        TABLE[:-10].assign(id="7", floor=2),
        TABLE[:1].assign(id="=new", load=np.nan, floor=1),
    ]
)
FIT = ("--target", "load", "--horizon", "3")

pytestmark = pytest.mark.usefixtures("_small_models")


def forecast(table, *options):
    table.to_csv("in.csv")
    assert main(["forecast", "in.csv", "--out", "out.csv", *options]) == 0
    return pd.read_csv("out.csv", dtype={"id": str}, parse_dates=["time"], date_format="ISO8601")


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("latent-ode", "LatentODERegressor"),
        ("ode-lstm", "ODELSTMForecaster"),
        ("progressive", "ProgressiveNODE"),
        ("nert", "NeRTRegressor"),
    ],
)
def test_each_model_forecasts_each_series_its_own_future_and_loads_as_itself(name, kind):
    first = forecast(PANEL, *FIT, "--series", "ID", "--model", name, "--save", "model.skode")
    assert list(first) == ["id", "time", "forecast", "lower", "upper"]
    assert first["id"].tolist() == ["007"] * 2 + ["7"] * 3 + ["'=new"]
    assert first["time"].tolist() == [*X.index[-2:], *X.index[-10:-7], X.index[0]]
    assert type(skode.load("model.skode")).__name__ == kind
    pd.testing.assert_frame_equal(forecast(PANEL, "--load", "model.skode", *FIT[2:]), first)


@pytest.mark.filterwarnings("ignore:.*known in advance")
def test_a_saved_regressor_takes_what_read_table_returns():
    first = forecast(PANEL, *FIT, "--series", "id", "--save", "model.skode", "--plot", "out.png")
    table = skode.read_table("in.csv", series="id")
    future = table[table["id"] == "007"][-2:].drop(columns="load")
    np.testing.assert_allclose(
        skode.load("model.skode").predict(future), first["forecast"][:2], 1e-5
    )
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    alone = forecast(PANEL[PANEL["id"] == "7"], "--load", "model.skode")
    np.testing.assert_allclose(alone["forecast"], first["forecast"][2:5], 1e-5)


def test_a_saved_forecaster_forecasts_from_new_history_as_in_python():
    forecast(TABLE[:60], *FIT, "--model", "ode-lstm", "--save", "model.skode")
    fresh = forecast(TABLE, "--load", "model.skode")
    table, model = skode.read_table("in.csv"), skode.load("model.skode")
    model.update(table[["load"]], table[["temperature"]], update_params=False)
    np.testing.assert_allclose(fresh["forecast"], model.predict([1, 2, 3])["load"], 1e-5)


def test_times_that_sktime_cannot_take_go_through_the_adapter():
    table = TABLE.set_axis(pd.Index(np.arange(96) / 4, name="day"))
    table.to_csv("in.csv")
    options = ["--time", "day", "--model", "ode-lstm", "--save", "model.skode", "--out", "out.csv"]
    assert main(["forecast", "in.csv", "--target", "load", "--horizon", "0.5", *options]) == 0
    assert pd.read_csv("out.csv")["day"].tolist() == [24, 24.25]
    assert type(skode.load("model.skode").forecaster_).__name__ == "ODELSTMForecaster"


@pytest.mark.parametrize(
    "fit",
    [
        lambda: Persistence().fit(y[:50]),
        lambda: Persistence().fit(y.rename(None)),
        lambda: Persistence().fit(TABLE[:50].rename(columns=str.upper)),
        lambda: skode.as_regressor(Persistence()).fit(X.reset_index(names="when"), y.to_numpy()),
    ],
)
@pytest.mark.filterwarnings("ignore:The model does not use")
def test_a_model_from_python_forecasts_from_the_end_of_the_file(fit):
    skode.save(fit(), "model.skode")
    result = forecast(TABLE[:70], "--load", "model.skode", *FIT)
    np.testing.assert_allclose(result["forecast"], [y.iloc[69]] * 3, 1e-6)


@pytest.mark.filterwarnings("always::UserWarning")
def test_a_pipeline_is_loaded_and_what_it_lacks_is_named(capsys):
    model = make_pipeline(quick_nert(skode.NeRTImputer, neighbours=False), quick(horizon=3))
    skode.save(model.fit(X[:60], y[:60]), "model.skode")
    result = forecast(TABLE.assign(load=y[:-3]), "--load", "model.skode")
    np.testing.assert_allclose(result["forecast"], model.predict(X, observed=y[:-3])[-3:], 1e-5)
    forecast(TABLE, "--load", "model.skode")
    assert "'temperature' known in advance" in capsys.readouterr().err
    TABLE[["load"]].to_csv("in.csv")
    assert main(["forecast", "in.csv", "--load", "model.skode"]) == 1
    assert "no column 'temperature'" in capsys.readouterr().err
    assert main(["impute", "in.csv", "--load", "model.skode"]) == 1
    assert "not a fitted imputer" in capsys.readouterr().err
