"""Write the files that every later release must open: `python -m tests.saving.keep`."""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import skode
from skode.saving import _versions
from skode.saving._table import KINDS
from tests.saving import files, specimens
from tests.saving.cases import CASES


def folder_of(version):
    return Path(__file__).parent / f"format-{version}"


def layout():
    """A line for each field that this release stores. A question mark ends an optional one."""
    return sorted(
        f"{name} {field}".rstrip()
        for name, kind in KINDS.items()
        for field in ["", *kind.required, *(f"{field}?" for field in kind.optional)]
    )


def keep(folder):
    if folder.exists():
        sys.exit(f"{folder} exists, and its files must stay as they are. Add a migration instead.")
    with tempfile.TemporaryDirectory() as draft:
        _write(Path(draft))
        shutil.copytree(draft, folder)


def _write(folder):
    (folder / "layout.txt").write_text("\n".join(layout()) + "\n")
    skode.save(specimens.holder_of(*specimens.VALUES), folder / "values.skode")
    generators = np.random.RandomState(1), np.random.default_rng(1)
    skode.save(specimens.holder_of(*generators), folder / "generators.skode")
    for name in CASES:
        write_case(name, folder)


def write_case(name, folder):
    """The model is saved before it is asked, since a question may fit its backward model."""
    case, path = CASES[name], folder / f"{name}.skode"
    model = _stirred(case.make(), path)
    skode.save(model, path)
    expected = {key: values.tolist() for key, values in case.answers(model).items()}
    path.with_suffix(".json").write_text(json.dumps(expected) + "\n")


def _stirred(model, path):
    """Brief training leaves last layers at zero, which would hide all that lies before them."""
    skode.save(model, path)
    document, arrays = files.read(path)
    rng = np.random.default_rng(0)
    weights = [w for layer in files.fields_of(document, "linear") for w in layer["weights"]]
    weights += [parameter["values"] for parameter in files.fields_of(document, "parameter")]
    for array in (arrays[weight["array"]] for weight in weights):
        if not array.any():
            array += rng.uniform(-0.3, 0.3, array.shape)
    files.write(path, document, arrays)
    return skode.load(path)


if __name__ == "__main__":
    keep(folder_of(_versions.current()))
