"""What is not saved, and what is not loaded."""

import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from skorch.callbacks import EarlyStopping
from sktime.forecasting.naive import NaiveForecaster

import skode
from skode.baselines import Persistence
from tests.saving import files
from tests.saving.specimens import X_NEXT, X, fitted, holder_of, y
from tests.tables import quick


class Decay(torch.nn.Module):
    def __init__(self, latent_dim, n_inputs):
        super().__init__()

    def forward(self, z, u):
        return -z


class Mine(Persistence):
    pass


def noted():
    model = Persistence()
    model.note = "mine"
    return model


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (quick(field=Decay), r"LatentODERegressor\.field holds Decay"),
        (skode.as_forecaster(quick(field=lambda *_: None)), r"regressor\.field holds <lambda>"),
        (quick(callbacks=[EarlyStopping()]), "callbacks holds an object of type EarlyStopping"),
        (skode.as_regressor(NaiveForecaster()), "forecaster holds .* NaiveForecaster"),
        (make_pipeline(StandardScaler(), quick()), "Pipeline holds .* StandardScaler"),
        (make_pipeline(quick(), memory="cache"), "memory='cache'"),
        (Ridge(), "got Ridge"),
        (Mine(), "got Mine"),
        (noted(), "the attribute 'note'"),
        (holder_of(pd.arrays.SparseArray([1])), "a column of Sparse"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_needs_code_is_refused_with_the_way_out(model, cause, path):
    with pytest.raises(TypeError, match=f"{cause}.*Use pickle"):
        skode.save(model, path)
    assert not list(path.parent.iterdir())


def test_pickle_keeps_a_field_of_ones_own(path):
    model = quick(field=Decay, horizon=2, context=2, max_epochs=0).fit(X, y)
    with pytest.raises(TypeError, match="field holds Decay"):
        skode.save(model, path)
    assert (pickle.loads(pickle.dumps(model)).predict(X_NEXT) == model.predict(X_NEXT)).all()


def test_an_interrupted_save_leaves_the_earlier_file_whole(path, monkeypatch):
    def write_half(self, data):
        with self.open("wb") as file:
            file.write(data[: len(data) // 2])
        raise KeyboardInterrupt

    skode.save(Persistence(lag=1), path)
    monkeypatch.setattr(Path, "write_bytes", write_half)
    with pytest.raises(KeyboardInterrupt):
        skode.save(Persistence(lag=2), path)
    assert skode.load(path).lag == 1
    assert list(path.parent.iterdir()) == [path]


def test_a_file_cut_anywhere_or_with_a_changed_value_is_refused(path):
    skode.save(fitted("persistence"), path)
    whole = path.read_bytes()
    changed = whole.replace(y.iloc[5].tobytes(), np.float64(0).tobytes())
    for content in [changed, *(whole[:n] for n in range(4, len(whole), 211)), whole[:-1]]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=r"model\.skode' is cut short or damaged"):
            skode.load(path)


@pytest.mark.parametrize(
    "write",
    [
        Path.touch,
        y.to_csv,
        y.to_pickle,
        lambda path: torch.save({"weight": torch.ones(1)}, path),
    ],
    ids=["empty", "csv", "pickle", "torch"],
)
def test_a_foreign_file_is_refused(write, path):
    write(path)
    with pytest.raises(ValueError, match=r"is not a model that skode\.save wrote"):
        skode.load(path)


def test_a_newer_file_asks_for_an_upgrade(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("model.json", '{"format": 1000}')
    with pytest.raises(ValueError, match=r"has format 1000, from a newer release.*Upgrade"):
        skode.load(path)


def test_a_compressed_file_is_refused(path):
    skode.save(Persistence(), path)
    files.write(path, *files.read(path), zipfile.ZIP_DEFLATED)
    with pytest.raises(ValueError, match=r"model\.json is compressed"):
        skode.load(path)


def entry(kind, **fields):
    return {"kind": kind, "fields": fields}


def doubling(depth):
    return [entry("tuple", items=[{"object": k + 1}] * 2) for k in range(depth)]


@pytest.mark.parametrize(
    ("objects", "cause"),
    [
        ([entry("builtins:print")], "the kind 'builtins:print' is not known"),
        ([entry("TimeGrid", count=1, spacing=1, __class__=1)], "has no field '__class__'"),
        ([entry("TimeGrid", count=1)], "lacks 'spacing'"),
        ([entry("TimeGrid", count=1, spacing=1)], "holds a TimeGrid and no model"),
        ([entry("frequency", name="__loader__", n=1, normalize=0, options=0)], "not known"),
        ([entry("zone", zone="os/path")], "the time zone 'os/path' is not known"),
        ([entry("scalar", dtype="U999999999", item="")], "the dtype 'U999999999' is not known"),
        ([entry("periods", ordinals={"array": "point"}, frequency="D")], "where a column belongs"),
        ([entry("decimal", text="1e999999999")], "too many digits"),
        ([entry("random_state", key=[1] * 624, position=9999, normal=None)], "no position"),
        ([entry("tuple", items=[{"object": 7}])], "refers to nothing"),
        ([entry("tuple", items=[{"object": 0}])], "nested more than"),
        ([*doubling(40), entry("tuple", items=[])], "unfolds to more than"),
        ([entry("tuple", items=[{"array": "hollow"}])], "unfolds to more than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_content_outside_the_format_is_refused(objects, cause, path):
    document = {"format": 2, "model": {"object": 0}, "objects": objects}
    files.write(path, document, {"hollow": np.empty((10**12, 0)), "point": np.array(1)})
    with pytest.raises(ValueError, match=f"damaged .*{cause}"):
        skode.load(path)


@pytest.mark.parametrize(
    ("splits", "cause"), [([[0] * 40], "do not match"), ([[10**6]], "does not exist")]
)
def test_trees_are_checked_before_catboost_reads_them(splits, cause, path):
    skode.save(fitted("catboost"), path)
    document, arrays = files.read(path)
    files.fields_of(document, "oblivious_trees")[0].update(splits=splits, leaves={"array": "two"})
    files.write(path, document, arrays | {"two": np.zeros(2)})
    with pytest.raises(ValueError, match=cause):
        skode.load(path)
