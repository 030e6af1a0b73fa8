"""Files that are long, wide or past the memory. `benchmarks/reading.py` times them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from skode.io import _delimited

N = 3000
TABLE = pd.DataFrame(
    {"x": np.arange(N) / 8, "n": np.arange(N) - 5, "label": ["a, b", "é"] * (N // 2)},
    pd.date_range("2024-01-13", periods=N, freq="h", name="time"),
)


@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("n_repeats", [0, 1, 20])
def test_both_readers_give_the_table_across_blocks_and_odd_rows(read, monkeypatch, n_repeats):
    lines = TABLE.assign(x=TABLE["x"].mask(TABLE["n"] % 7 == 0)).to_csv(na_rep="n/a").splitlines()
    for k in range(n_repeats):
        lines.insert(100 * k + 150, ",,,,,,")
    content = "\n".join(["Title", *lines, "End of file"])
    monkeypatch.setattr(_delimited, "_BLOCK_BYTES", 5000)
    assert _delimited._read_with_arrow(content.encode(), ",", _delimited.ReadOptions())
    expected = TABLE.assign(x=TABLE["x"].mask(TABLE["n"] % 7 == 0))
    pd.testing.assert_frame_equal(read(content), expected, check_freq=False)
    monkeypatch.setattr(_delimited, "_read_with_arrow", lambda *_: None)
    pd.testing.assert_frame_equal(read(content), expected, check_freq=False)


@pytest.mark.parametrize(
    ("cell", "value"), [("0x10", None), ("nan(1)", None), ("1 000", 1000), ("2.5", 2.5)]
)
def test_a_late_cell_is_read_like_an_early_one(read, cell, value):
    content = f"{TABLE[['n']].to_csv()}2025-01-01 00:00:00,{cell}\n"
    if value is None:
        with pytest.raises(ValueError, match=f"in row {N + 2}"):
            read(content)
    else:
        assert read(content)["n"].iloc[-1] == value


def test_a_late_line_break_in_quotes_stays_in_its_cell(read):
    assert read(TABLE.to_csv() + '2025-01-01,1,2,"a\nb"\n')["label"].iloc[-1] == "a\nb"


def test_a_file_past_the_limit_is_refused_before_it_is_split(read, monkeypatch):
    monkeypatch.delattr(_delimited.arrow_csv, "read_csv")
    with pytest.raises(ValueError, match=r"100,001 rows and 3 columns.*1 MB.*--max-megabytes"):
        read("t,a,b\n" + "1,2,3\n" * 100_000, max_megabytes=1)


@pytest.mark.parametrize("error", [MemoryError, pa.ArrowMemoryError])
def test_running_out_of_memory_is_a_clear_error(read, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(_delimited.arrow_csv, "read_csv", fail)
    with pytest.raises(MemoryError, match=r"not enough memory to read table\.txt"):
        read(TABLE.to_csv())
