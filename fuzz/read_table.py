"""Feed read_table damaged files, and report whatever is not a table or a clear error.

    python fuzz/read_table.py --seconds 60 --seed 0

A clear error is a ValueError that skode itself raised. The exit status is 1 if any file gave
something else, and one such file for each place of failure is kept in a temporary folder.
"""

import argparse
import bz2
import gzip
import io
import random
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import skode

TIME_FORMATS = [
    "%Y-%m-%d %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%y %I:%M %p",
    "%Y%m%d",
    "%FT%T+01:00",
    "%d %b %Y",
    "%Y%m%d:%H%M",
    "%d.%m.%Y %H.%M - %d.%m.%Y %H.%M",
    "%d. März %Y um %H:%M",
]
TIME_PARTS = [
    {"year": "%Y", "month": "%m", "day": "%d", "hour": "%H", "minute": "%M"},
    {"year": "%y", "doy": "%j"},
    {"date": "%d/%m/%Y", "hour": "%H.%M.%S"},
]
# The form of each row's time, and the labels of the columns.
WIDE_LAYOUTS = [
    ("%Y-%m-%d", [f"{hour}:00" for hour in range(24)]),
    ("%Y%m%d", [f"H{hour}" for hour in range(1, 25)]),
    ("%Y-%m-%d", [str(hour) for hour in range(1, 26)]),
    ("%Y-%m", [str(day) for day in range(1, 32)]),
    ("%Y", ["Jan", "Feb", "Mar"]),
    ("b%Y", ["2021", "2022", "2023"]),
    ("b%Y", ["2021-Q4", "Jan-22", "2022M02"]),
]
CELLS = [
    *("", " ", "n/a", "-", "Total", "time", "x", '"', "\n", "\0", "é", "=1+1", "true", "kW"),
    *("1,234", "1.234", "1e999", "-inf", "9" * 30, "007", "(5)", "5 kW", "1 234,5", "+", "1."),
    *("24:00", "99:99", "0000-00-00", "0001-01-01", "9999-12-31 24:00", "2024-02-30", "1/2/03"),
    *("2024-01-01T00:00Z", "2024-01-01 00:00:00.123456789", "2024-01-01 1:00-19", "May 2024"),
    *(
        "-999",
        "-9999.0",
        "unavailable",
        '="007"',
        "\uff11\uff12",
        "18.00.00",
        "45304",
        "Jan",
        "2024",
    ),
]
OPTIONS: dict[str, list[Any]] = {
    "time": ["time", "x", "label", ["time", "n"], ["x", "label"], ["n", "x", "label"]],
    "series": ["label", "n", "time"],
    "sheet": ["Sheet1", "other"],
    "encoding": ["utf-8", "utf-16", "cp1252", "utf-7"],
    "delimiter": [",", "tab", " ", "0"],
    "header_row": [0, 1, 2, 50],
    "first_row": [1, 3, 50],
    "last_row": [1, 4, 50],
    "date_order": ["dmy", "mdy", "ymd"],
    "time_format": ["excel", "unix", "%Y%m%d", "%Q", "%d%d", "%Y %z"],
    "timezone": ["UTC", "Europe/Berlin"],
    "decimal": [".", ","],
    "missing": ["1", "-999", "1e999", []],
    "text": ["x", "time"],
    "numbers": ["label", "time"],
    "unpivot": [True],
}


def make_table(rng: random.Random) -> pd.DataFrame:
    n = rng.choice([1, 2, 5, 30])
    times = pd.date_range("2024-03-01", periods=n, freq=rng.choice(["h", "D", "MS"]))
    x = [round(rng.gauss(0, 1000), rng.randrange(4)) for _ in times]
    labels = rng.choices(["a", "b"], k=n)
    return pd.DataFrame({"time": times, "x": x, "n": np.arange(n), "label": labels})


def make_long_rows(rng: random.Random) -> list[list[str]]:
    table = make_table(rng)
    if rng.random() < 0.2:
        parts = rng.choice(TIME_PARTS)
        table = table.assign(
            **{name: table["time"].dt.strftime(form) for name, form in parts.items()}
        )
        table = table.drop(columns="time")
    else:
        table["time"] = table["time"].dt.strftime(rng.choice(TIME_FORMATS))
    above = [rng.choices(["", "a", "b", "x"], k=table.shape[1])] * (rng.random() < 0.2)
    return [*above, list(table), *table.astype(str).to_numpy().tolist()]


def make_wide_rows(rng: random.Random) -> list[list[str]]:
    form, labels = rng.choice(WIDE_LAYOUTS)
    starts = pd.date_range("2024", periods=rng.choice([1, 3]), freq="YS").strftime(form)
    rows = [["a", start, *(str(rng.randrange(99)) for _ in labels)] for start in starts]
    return [["label", "time", *labels]] * (rng.random() < 0.8) + rows


def make_rows(rng: random.Random, is_wide: bool) -> list[list[str]]:
    rows = make_wide_rows(rng) if is_wide else make_long_rows(rng)
    for _ in range(rng.choice([0, 1, 1, 2, 3])):
        row, cell = rng.choice(rows), rng.choice(CELLS)
        match rng.randrange(4):
            case 0:
                rows.insert(rng.randint(0, len(rows)), rng.choices(CELLS, k=rng.randint(1, 6)))
            case 1:
                row.insert(rng.randrange(len(row)), cell)
            case 2:
                row[rng.randrange(len(row))] = cell
            case _:
                k = rng.randrange(4)
                rows[1:] = [[*row[:k], cell, *row[k + 1 :]] for row in rows[1:]]
    return rows


def make_file(rng: random.Random, is_wide: bool) -> bytes:
    kind, buffer = rng.random(), io.BytesIO()
    if kind < 0.1:
        make_table(rng).set_index(rng.choice(["time", "label", ["label", "time"]])).to_parquet(
            buffer
        )
    elif kind < 0.25:
        cells = pd.DataFrame(dict(enumerate(row)) for row in make_rows(rng, is_wide)).replace(
            "\0", ""
        )
        cells.to_excel(buffer, header=False, index=False, engine="openpyxl")
        return damaged_inside(buffer, rng) if rng.random() < 0.4 else buffer.getvalue()
    else:
        text = "\n".join(map(rng.choice(",;\t| ").join, make_rows(rng, is_wide)))
        encoding = rng.choice(["utf-8", "utf-8", "utf-16", "utf-16-le", "cp1252"])
        buffer.write(text.encode(encoding, "replace"))
    data = rng.choice([bytes] * 8 + [gzip.compress, bz2.compress])(buffer.getvalue())
    return damaged(data, rng) if rng.random() < 0.3 else data


def damaged(data: bytes, rng: random.Random) -> bytes:
    start = rng.randrange(len(data) + 1)
    stop = rng.choice([start, start + 1, start + 1, start + 20, len(data)])
    return data[:start] + rng.randbytes(rng.choice([0, 1, 1, 4])) + data[stop:]


def damaged_inside(workbook: io.BytesIO, rng: random.Random) -> bytes:
    """With valid checksums, so that the damage reaches the reader of cells."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(workbook) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, damaged(data, rng) if rng.random() < 0.3 else data)
    return buffer.getvalue()


def outcome(path: Path, options: dict[str, Any]) -> str:
    try:
        with warnings.catch_warnings(action="error"):
            warnings.filterwarnings("ignore", category=UserWarning, module=__name__)
            table = skode.read_table(path, **options)
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in a Rust library is no Exception.
        frames = traceback.extract_tb(error.__traceback__)
        ours = [frame for frame in frames if frame.filename.startswith(skode.__path__[0])]
        was_raised = ours[-1] is frames[-1] and (ours[-1].line or "").startswith("raise")
        if type(error) is ValueError and was_raised:
            return "refused"
        return f"{type(error).__name__} at {Path(ours[-1].filename).name}:{ours[-1].lineno}"
    has_valid_index = table.index.dtype.kind in "Mif" and table.index.is_monotonic_increasing
    return "read" if len(table) and has_valid_index else "a table without valid, sorted times"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, end = random.Random(arguments.seed), time.monotonic() + arguments.seconds
    folder, counts = Path(tempfile.mkdtemp(prefix="skode-fuzz-")), Counter[str]()
    while time.monotonic() < end:
        is_wide = rng.random() < 0.4
        (path := folder / str(counts.total())).write_bytes(make_file(rng, is_wide))
        names = rng.sample(list(OPTIONS), rng.choice([0, 0, 0, 1, 1, 2]))
        options = {name: rng.choice(OPTIONS[name]) for name in names}
        options |= {"unpivot": True} if is_wide and rng.random() < 0.8 else {}
        counts[found := outcome(path, options)] += 1
        if found in ("read", "refused") or counts[found] > 1:
            path.unlink()
        else:
            print(f"{found}: {path} {options}")
    print(dict(counts))
    return int(bool(counts.keys() - {"read", "refused"}))


if __name__ == "__main__":
    sys.exit(main())
