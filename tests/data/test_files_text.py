import gzip

import numpy as np
import pandas as pd
import pytest

from skode.data._files import read_table

CLEAN = "time,load,día\n2024-01-13 00:00,1.5,a\n2024-01-13 01:00,,b\n2024-01-13 02:00,-3.25,a\n"
EXPECTED = pd.DataFrame(
    {"load": [1.5, np.nan, -3.25], "día": ["a", "b", "a"]},
    pd.DatetimeIndex([f"2024-01-13 0{hour}:00" for hour in range(3)], name="time"),
)


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "cp1252")),
        *(CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\n\n", ",\n", "\n,,\n")),
        *(CLEAN.replace(",", delimiter).encode() for delimiter in (";", "\t", " , ", "|")),
        ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ",")).encode(),
        CLEAN.replace(",,", ",n/a,").encode(),
        CLEAN.replace("-3.25", "\u22123.25").encode(),
        CLEAN.replace("2024-01-13", "13/01/2024").encode(),
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_table(tmp_path, data):
    (path := tmp_path / "table.csv").write_bytes(data)
    pd.testing.assert_frame_equal(read_table(path), EXPECTED)


def test_a_compressed_file_is_read(tmp_path):
    (path := tmp_path / "table.csv.gz").write_bytes(gzip.compress(CLEAN.encode()))
    pd.testing.assert_frame_equal(read_table(path, time="TIME"), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("a,b\n1,2\n", "--time"),
        ("Meter export\n" + CLEAN, "header must be the first line"),
        (CLEAN.replace(",,", ",12 kW,"), "'12 kW' in row 2"),
        (CLEAN.replace("-3.25", "3.25-"), "'3.25-' in row 3"),
        (CLEAN.replace("5,a", "5 kW,a"), "'1.5 kW' in row 1"),
        (CLEAN.replace("día", "load"), "more than one column named 'load'"),
        ('time,load\n2024-01-13,"1,234"\n', "decimals or thousands"),
        (CLEAN + "Total,5,\n", "'Total'"),
        ("\0\0\1", "not a text file"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, text, message):
    (path := tmp_path / "table.csv").write_text(text, "utf-8")
    with pytest.raises(ValueError, match=message):
        read_table(path)
