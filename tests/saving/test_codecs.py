"""The stored names are independent of the code's."""

import inspect
from dataclasses import dataclass

import pytest
from torch import nn

import skode
from skode.forecasting.windows import _spec
from skode.saving._codecs import DataclassCodec, Unstorable
from skode.saving._table import KINDS
from tests.saving import files, specimens


@dataclass(frozen=True)
class Renamed:
    """`TimeGrid` under another name, with one attribute renamed and one added."""

    n_points: int
    spacing: int
    offset: float


@pytest.fixture
def codec_of_renamed(monkeypatch):
    monkeypatch.setattr(_spec, "Renamed", Renamed, raising=False)
    return lambda *args, **options: DataclassCodec(
        "forecasting.windows._spec:Renamed", *args, **options
    )


def test_an_alias_and_a_default_open_a_file_saved_before_the_change(
    codec_of_renamed, path, monkeypatch
):
    skode.save(specimens.holder_of(_spec.TimeGrid(3, 2)), path)
    codec = codec_of_renamed(
        "count spacing offset", aliases={"count": "n_points"}, defaults={"offset": 0.5}
    )
    monkeypatch.setitem(KINDS, "TimeGrid", codec)
    assert skode.load(path).lag == [Renamed(3, 2, 0.5)]
    skode.save(specimens.holder_of(Renamed(4, 1, 0.25)), path)
    assert files.fields_of(files.read(path)[0], "TimeGrid") == [
        {"count": 4, "spacing": 1, "offset": 0.25}
    ]
    assert skode.load(path).lag == [Renamed(4, 1, 0.25)]


def test_an_attribute_that_the_table_lacks_is_not_lost_in_silence(codec_of_renamed):
    with pytest.raises(Unstorable, match="'offset'"):
        codec_of_renamed("count spacing", aliases={"count": "n_points"}).encode(Renamed(3, 2, 0.5))


def test_no_kind_is_a_function_or_an_object_that_stands_for_one():
    for name, codec in KINDS.items():
        assert inspect.isclass(codec.target), name
        if codec.target.__module__.startswith("skode.") and not issubclass(codec.target, nn.Module):
            assert "__call__" not in vars(codec.target), name


def test_a_block_of_features_from_a_newer_release_is_refused(path):
    skode.save(specimens.fitted("latent_ode"), path)
    document, arrays = files.read(path)
    (spec,) = files.fields_of(document, "WindowSpec")
    document["objects"][spec["blocks"]["object"]]["fields"]["items"].append("moon")
    files.write(path, document, arrays)
    with pytest.raises(ValueError, match=r"'moon' is not known.*upgrade skode"):
        skode.load(path)
