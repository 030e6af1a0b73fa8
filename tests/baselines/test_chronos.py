"""With a mock of the package, and with a tiny untrained Chronos-2 where the extra is installed."""

import importlib.machinery
import sys
import types

import numpy as np
import pandas as pd
import pytest
import torch

import skode
from skode import as_regressor
from skode.baselines import Chronos
from skode.baselines._chronos import load_pipeline
from tests.tables import meter


@pytest.fixture(autouse=True)
def _nothing_stays_loaded():
    yield
    load_pipeline.cache_clear()


class MockPipeline:
    """Forecasts the last target, plus the step's number, plus the quantile's distance from 0.5."""

    quantiles = (0.01, 0.5, 0.99)

    def __init__(self):
        self.model, self.inputs = torch.nn.Identity(), []

    def predict_quantiles(self, inputs, length, levels, batch_size):
        self.inputs += inputs
        added = torch.arange(1, length + 1)[:, None] + torch.tensor(levels) - 0.5
        return [torch.tensor(item["target"])[:, -1, None, None] + added for item in inputs], None


@pytest.fixture
def pipeline(monkeypatch):
    module, mock = types.ModuleType("chronos"), MockPipeline()
    module.__spec__ = importlib.machinery.ModuleSpec("chronos", None)
    module.Chronos2Pipeline = types.SimpleNamespace(from_pretrained=lambda source: mock)
    monkeypatch.setitem(sys.modules, "chronos", module)
    return mock


def test_it_gets_a_grid_with_holes_and_only_the_known_covariates_ahead(pipeline):
    time = pd.Index([0, 1, 2, 4, 5, 6, 7.5], name="time")
    X = pd.DataFrame({"known": 10 * time, "past": -time}, time)
    model = as_regressor(Chronos(context=5, past_covariates="past"))
    model.fit(X.iloc[:5], 1e9 + time[:5].to_numpy())
    np.testing.assert_array_equal(model.predict(X.iloc[5:]) - 1e9, [6, 7.5])
    (given,) = pipeline.inputs
    np.testing.assert_array_equal(given["target"], [[-4, -3, np.nan, -1, 0]])
    np.testing.assert_array_equal(given["past_covariates"]["1"], [4, 3, 2, 1, 0])
    assert {k: v.tolist() for k, v in given["future_covariates"].items()} == {"0": [10, 20, 25]}
    quantiles = model.predict_quantiles(X.iloc[5:6], [0.9, 0.001]) - 1e9
    np.testing.assert_allclose(quantiles, [[6.4, 5.51]], atol=1e-5)


def test_save_refuses_it_so_that_no_file_names_a_model_to_download(pipeline, tmp_path):
    with pytest.raises(TypeError, match="Chronos"):
        skode.save(Chronos().fit(pd.Series([1.0, 2.0])), tmp_path / "model.skode")


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    with pytest.raises(ImportError, match=r"pip install 'skode\[chronos\]'"):
        Chronos().fit(pd.Series([1.0, 2.0]))


def test_a_model_in_a_folder_forecasts_as_its_own_pipeline_does(tmp_path):
    chronos2 = pytest.importorskip("chronos.chronos2")
    patches = dict.fromkeys(["input_patch_size", "input_patch_stride", "output_patch_size"], 8)
    deciles = [k / 10 for k in range(1, 10)]
    config = chronos2.Chronos2CoreConfig(d_model=16, d_kv=8, d_ff=16, num_layers=1, num_heads=2)
    config.chronos_config = patches | {
        "context_length": 128,
        "quantiles": deciles,
        "use_reg_token": True,
    }
    chronos2.Chronos2Model(config).save_pretrained(tmp_path / "tiny")
    X, y = meter(days=4)
    forecast = Chronos(tmp_path / "tiny").fit(y[:-8], X[:-8]).predict(range(1, 9), X[-8:])
    x = X["temperature"].to_numpy()
    given = {"past_covariates": {"x": x[:-8]}, "future_covariates": {"x": x[-8:]}}
    own = chronos2.Chronos2Pipeline.from_pretrained(tmp_path / "tiny")
    _, (median,) = own.predict_quantiles([{"target": y[:-8].to_numpy(copy=True), **given}], 8)
    np.testing.assert_allclose(forecast, median[0], atol=1e-3)
    with pytest.raises(ValueError, match="could not be loaded as Chronos-2"):
        Chronos(tmp_path).fit(y)
