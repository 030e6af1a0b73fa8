"""Feed `skode.load` damaged files: `python -m fuzz.load [seconds] [seed]`.

It saves a tiny model of each kind, and then changes bytes of the file, values of its JSON, or its
arrays. A change within the archive gets a right checksum, so that it reaches the code behind it.
Each file must give a model or a ValueError that names it, soon and in little memory.
"""

import collections
import faulthandler
import json
import random
import resource
import sys
import tempfile
import time
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import skode
from skode.saving._table import KINDS
from tests.saving import files, specimens

MAX_SECONDS, MAX_GROWTH_KB = 2, 100_000
ODD_VALUES = [
    *(None, True, 0, -1, 2, 10**5, 10**8, 2**31, 2**63, -(10**30), 0.5, 1e308, float("nan")),
    *("", "cuda", "meta", "os.system", "../x", "U999999999", "9" * 5000, "1e999999999", "\ud800"),
    *([], [[]], [10**8], [None] * 3, {}, {"object": -1}, {"array": "none"}),
]
ODD_SHAPES = [(), (0,), (1,), (3, 2), (2, 2, 2), (10**9, 0), (0, 10**5)]
ODD_DTYPES = [bool, np.int8, np.int64, np.uint64, np.float16, np.float64]


def damaged(content: bytes, rng: random.Random) -> bytes:
    start = rng.choice([rng.randrange(len(content)), rng.randrange(64), -rng.randrange(1, 200)])
    patch = rng.choice([b"", b"\xff" * 4, b"\x00" * 4, rng.randbytes(rng.randrange(1, 9))])
    rest = rng.choice([b"", content[start:], *[content[start:][len(patch) or 1 :]] * 4])
    return content[:start] + patch + rest


def change_file(source: Path, target: Path, rng: random.Random) -> None:
    target.write_bytes(damaged(source.read_bytes(), rng))


def change_member(source: Path, target: Path, rng: random.Random) -> None:
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        chosen = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng) if name == chosen else old.read(name))


def change_content(source: Path, target: Path, rng: random.Random) -> None:
    document, arrays = files.read(source)
    objects = list(document["objects"])
    references = [{"object": k} for k in range(len(objects))] + [{"array": name} for name in arrays]
    # A kind first, so that the rare ones get as many turns as the common ones.
    kind = rng.choice(sorted({entry["kind"] for entry in objects}))
    entry = rng.choice([entry for entry in objects if entry["kind"] == kind])
    places = list(places_in(document if rng.random() < 0.05 else entry))
    for holder, key in rng.sample(places, min(rng.choice([1, 1, 2, 3]), len(places))):
        name = next((name for name in arrays if holder[key] == {"array": name}), None)
        if name is not None and rng.random() < 0.7:
            arrays[name] = odd_array(arrays[name], rng)
        elif key == "kind":
            holder[key] = rng.choice(alike(kind))
        else:
            holder[key] = json.loads(json.dumps(rng.choice(rng.choice([ODD_VALUES, references]))))
    if rng.random() < 0.05:
        holder, key = rng.choice(places)
        del holder[key]
    files.write(target, document, arrays)


def places_in(node: Any) -> Iterator[tuple[Any, Any]]:
    """Each value within a piece of JSON, as its holder and its key there."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(min(len(node), 4)):
            yield node, key
            yield from places_in(node[key])


def alike(kind: str) -> list[str]:
    """The kinds that would take the same fields."""
    return [name for name in KINDS if set(KINDS[name].required) == set(KINDS[kind].required)]


def odd_array(array: np.ndarray, rng: random.Random) -> np.ndarray:
    shape = rng.choice([array.shape, rng.choice(ODD_SHAPES)])
    fill = rng.choice([0, -1, -2, 10**9, 2**62, np.nan, np.inf])
    return np.full(shape, fill).astype(rng.choice([array.dtype, rng.choice(ODD_DTYPES)]))


def outcome(path: Path) -> str:
    """What came of loading a file. An error of any other kind ends the run."""
    peak, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    try:
        skode.load(path)
        result = "model"
    except ValueError as error:
        if path.name not in str(error):
            raise
        result = "clear error"
    if time.process_time() - start > MAX_SECONDS:
        sys.exit(f"{path} took more than {MAX_SECONDS} s.")
    if resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - peak > MAX_GROWTH_KB:
        sys.exit(f"{path} took more than {MAX_GROWTH_KB} kB.")
    return result


def sound_files(folder: Path) -> list[Path]:
    values = [*specimens.VALUES, np.random.RandomState(0), np.random.default_rng(0)]
    models = [*map(specimens.fitted, specimens.NAMES), *map(specimens.holder_of, values)]
    paths = [folder / f"{k}.skode" for k in range(len(models))]
    for model, path in zip(models, paths, strict=True):
        skode.save(model, path)
    return paths


def main(seconds: float = 60, seed: float = 0) -> None:
    warnings.simplefilter("ignore")
    rng, counts = random.Random(seed), collections.Counter[str]()
    # Outside the folder, so that the file behind a crash is still there afterwards.
    case = Path(tempfile.gettempdir(), f"skode-fuzz-{seed:g}.skode")
    print(f"The file being tried is {case}.", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        sources, end = sound_files(Path(folder)), time.monotonic() + seconds
        while time.monotonic() < end:
            change = rng.choice([change_file, change_member, *[change_content] * 8])
            change(rng.choice(sources), case, rng)
            faulthandler.dump_traceback_later(10 * MAX_SECONDS, exit=True)
            counts[outcome(case)] += 1
    faulthandler.cancel_dump_traceback_later()
    case.unlink()
    print(dict(counts))


if __name__ == "__main__":
    faulthandler.enable()
    main(*map(float, sys.argv[1:]))
