"""Write the files that every later release must open: `python -m tests.saving.keep`."""

import json
import sys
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


def breaking_changes(folder):
    """The lines of a kept layout that are gone, and new required fields of its kinds."""
    kept, now = set((folder / "layout.txt").read_text().splitlines()), set(layout())
    required = {line for line in now - kept if line.split()[0] in kept and line[-1] != "?"}
    return sorted(kept - now | required)


def keep(folder):
    """Write the layout, and the files that the folder lacks. A kept file is never rewritten."""
    if (folder / "layout.txt").exists() and (changes := breaking_changes(folder)):
        sys.exit(f"{changes} differ from the format of {folder}. Add a migration instead.")
    folder.mkdir(exist_ok=True)
    generators = np.random.RandomState(1), np.random.default_rng(1)
    for name, values in (("values", specimens.VALUES), ("generators", generators)):
        if not (folder / f"{name}.skode").exists():
            skode.save(specimens.holder_of(*values), folder / f"{name}.skode")
    for name in CASES:
        if not (folder / f"{name}.json").exists():
            write_case(name, folder)
    (folder / "layout.txt").write_text("\n".join(layout()) + "\n")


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
