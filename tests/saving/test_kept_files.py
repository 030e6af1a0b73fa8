"""The promise: a file of any format opens in every later release, and answers as it did."""

import json
import shutil

import numpy as np
import pytest

import skode
from skode import baselines, features
from skode.saving import _versions
from skode.saving._table import KINDS, MODELS
from tests.saving import files, specimens
from tests.saving.cases import CASES
from tests.saving.keep import breaking_changes, folder_of, keep, layout

CURRENT = folder_of(_versions.current())
FOLDERS = [folder_of(version + 1) for version in range(_versions.current())]
KEPT = sorted(path for folder in FOLDERS for path in folder.glob("*.json"))


def test_no_stored_kind_or_field_changes_without_a_migration():
    assert breaking_changes(CURRENT) == [], "See 'Changing what is stored' in docs/saving.md."
    kept = (CURRENT / "layout.txt").read_text().splitlines()
    assert kept == layout(), "Run `python -m tests.saving.keep`."


def test_every_kind_is_in_a_kept_file():
    documents = [files.read(path)[0] for path in CURRENT.glob("*.skode")]
    assert {entry["kind"] for document in documents for entry in document["objects"]} == set(KINDS)
    assert {path.stem for path in CURRENT.glob("*.json")} == set(CASES)


def test_every_public_estimator_is_in_the_table():
    modules = skode, baselines, features
    classes = [getattr(m, name) for m in modules for name in m.__all__ if name[0].isupper()]
    estimators = {cls for cls in classes if hasattr(cls, "fit")} - {baselines.Chronos}
    assert len(estimators) >= 14
    assert estimators <= {kind.target for kind in MODELS.values()}


@pytest.mark.parametrize("expected", KEPT, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_kept_model_answers_as_it_did(expected):
    answers = CASES[expected.stem].answers(skode.load(expected.with_suffix(".skode")))
    # These are estimated anew at each origin, and where SciPy's optimiser stops varies by version.
    rtol = 1e-3 if expected.stem.startswith(("ets", "theta")) else 1e-4
    for method, values in json.loads(expected.read_text()).items():
        np.testing.assert_allclose(answers[method], values, rtol=rtol, atol=1e-4, err_msg=method)


@pytest.mark.parametrize(
    "name",
    [
        *("latent_ode", "latent_ode_on_a_panel", "latent_ode_five_targets", "latent_ode_uneven"),
        *("latent_ode_five_periods", "latent_ode_paper_v3", "ode_lstm", "progressive"),
        "pretrained",
    ],
)
def test_a_model_of_the_first_format_explains_its_forecasts(name):
    model = skode.load(FOLDERS[0] / f"{name}.skode")
    predict, calls = model.predict, []

    def checked(*args, **kwargs):
        forecast, parts = predict(*args, **kwargs), model.explain(*args, **kwargs).to_numpy()
        total = parts.reshape(np.size(forecast), -1).sum(1)
        np.testing.assert_allclose(total, np.ravel(forecast), rtol=1e-6, atol=1e-6)
        calls.append(np.ptp(parts))
        return forecast

    model.predict = checked
    CASES[name].answers(model)
    assert min(calls) > 0


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_kept_values_are_what_they_were(folder):
    values = skode.load(folder / "values.skode").lag
    for value, original in zip(values, specimens.VALUES[: len(values)], strict=True):
        specimens.assert_same_value(value, original)
    legacy, generator = skode.load(folder / "generators.skode").lag
    assert legacy.random() == np.random.RandomState(1).random()
    assert generator.random() == np.random.default_rng(1).random()


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_kept_model_still_learns(folder):
    model = skode.load(folder / "progressive.skode")
    assert np.isfinite(model.predict(specimens.y.index[:2])).all()
    model.update(specimens.Y_NEXT, specimens.X_NEXT)
    assert np.isfinite(model.predict([1, 2])).all()


@pytest.mark.parametrize(
    ("removed", "added", "breaking"),
    [
        ("TimeGrid count", "TimeGrid number", ["TimeGrid count", "TimeGrid number"]),
        ("TableScaler per_series?", "Rows", []),
    ],
)
def test_only_a_new_optional_field_needs_no_migration(removed, added, breaking, tmp_path):
    (tmp_path / "layout.txt").write_text("\n".join({*layout(), added} - {removed}))
    assert breaking_changes(tmp_path) == breaking


def test_the_files_of_an_older_format_are_not_overwritten(tmp_path):
    shutil.copy(FOLDERS[0] / "layout.txt", tmp_path)
    with pytest.raises(SystemExit, match="Add a migration"):
        keep(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["layout.txt"]


@pytest.mark.parametrize("name", ["ode_lstm", "progressive_paper", "nert", "arima", "catboost"])
def test_a_migrated_model_can_be_saved_again(name, reloaded):
    model = skode.load(FOLDERS[0] / f"{name}.skode")
    specimens.assert_same_answers(reloaded(model), model)


def test_a_file_passes_the_migrations_after_its_format(path, monkeypatch):
    def append(word):
        return lambda document, _: files.fields_of(document, "Persistence")[0]["lag"].append(word)

    monkeypatch.setattr(_versions, "MIGRATIONS", [append("to 2")])
    skode.save(specimens.holder_of(), path)
    _versions.MIGRATIONS += [append("to 3"), append("to 4")]
    assert skode.load(path).lag == ["to 3", "to 4"]
