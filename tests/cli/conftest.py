import pytest

from skode.cli import _backtest, _forecast, _models
from tests.seeds import shifted


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def _small_models(monkeypatch):
    """The commands have no option for a model's size, and these tests are not of accuracy."""

    def make_small(name, **settings):
        small = {"max_epochs": 1, "batch_size": 16, "hidden_dim": 8, "iterations": 20}
        return _models.make_model(
            name, order=(1, 0, 0), random_state=shifted(0), **small, **settings
        )

    for command in (_backtest, _forecast):
        monkeypatch.setattr(command, "make_model", make_small)
