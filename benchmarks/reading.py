"""The CPU time and the peak memory of read_table on large CSV files, beside pandas.read_csv."""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

# Each reader runs in a process of its own, and prints its seconds and its peak in kB.
READ = """
import re, sys, time, pandas, skode.io._read_table, skode
start = time.process_time()
{}
print(time.process_time() - start)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
GERMAN = {"sep": ";", "decimal": ","}
DAY_FIRST = {"date_format": "%d.%m.%Y %H:%M"}


def numbers(rows: int, columns: int, decimals: int = 2) -> pd.DataFrame:
    values = np.random.default_rng(0).normal(50, 10, (rows, columns)).round(decimals)
    times = pd.date_range("2020-03-01", periods=rows, freq="min", name="time")
    return pd.DataFrame(values if decimals else values.astype(int), times).add_prefix("x")


def panel(rows: int) -> pd.DataFrame:
    table = numbers(rows, 4)
    return table.mask(table > 65).assign(site=[f"site {k % 50}" for k in range(rows)])


FILES: dict[str, tuple[Callable[[], pd.DataFrame], dict[str, Any]]] = {
    "1 column": (lambda: numbers(100_000, 1), {}),
    "10 columns": (lambda: numbers(50_000, 10), {}),
    "10 columns of integers": (lambda: numbers(50_000, 10, 0), {}),
    "100 columns": (lambda: numbers(5_000, 100, 3), {}),
    "labels and holes": (lambda: panel(50_000), {}),
    "decimal commas, day first": (lambda: numbers(50_000, 10), GERMAN | DAY_FIRST),
    "10,000 columns": (lambda: numbers(20, 9_999), {}),
}


def write_repeated(path: Path, table: str, megabytes: float) -> None:
    """The table's rows again for one year after another."""
    header, _, rows = table.partition("\n")
    with path.open("w") as file:
        file.write(f"{header}\n")
        for year in range(1700, 1700 + round(megabytes * 1e6 / len(rows))):
            file.write(rows.replace("2020-", f"{year}-").replace(".2020 ", f".{year} "))


def measure(call: str, path: Path) -> tuple[float, float]:
    command = [sys.executable, "-c", READ.format(call), str(path)]
    seconds, peak = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.split()
    return float(seconds), int(peak) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=100)
    parser.add_argument("--files", nargs="*", default=list(FILES), choices=list(FILES))
    arguments = parser.parse_args()
    print("| File | pandas, s | skode, s | Ratio | skode's peak, GB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.files:
            (make, form), path = FILES[name], Path(folder, "table.csv")
            write_repeated(path, make().to_csv(**form), arguments.megabytes)
            marks = GERMAN if "sep" in form else {}
            theirs, _ = measure(f"pandas.read_csv(sys.argv[1], **{marks})", path)
            ours, peak = measure("skode.read_table(sys.argv[1])", path)
            print(f"| {name} | {theirs:.1f} | {ours:.1f} | {ours / theirs:.1f} | {peak:.1f} |")


if __name__ == "__main__":
    main()
