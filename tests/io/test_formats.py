"""Archives, workbooks and Parquet, and the round trip of arbitrary tables."""

import bz2
import datetime
import gzip
import lzma

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from skode import read_table
from tests.seeds import examples

TABLE = pd.DataFrame(
    {"load": [1.234, np.nan, -3.25], "n": [1, 2, 3], "site": ["a", "b", "a"]},
    pd.DatetimeIndex(["2024-01-13 23:00", "2024-01-14", "2024-01-14 01:00"], name="time"),
)
CSV = TABLE.to_csv().encode()

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "export.dat"


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


@pytest.mark.parametrize(
    "write",
    [
        *(
            lambda path, pack=pack: path.write_bytes(pack(CSV))
            for pack in (gzip.compress, bz2.compress, lzma.compress)
        ),
        lambda path: path.write_bytes(pa.compress(CSV, "zstd", asbytes=True)),
        lambda path: TABLE.to_csv(path, compression="zip"),
        lambda path: TABLE.to_csv(path, compression={"method": "tar", "mode": "w:gz"}),
        lambda path: TABLE.to_excel(path, engine="openpyxl", startrow=2, startcol=1),
        TABLE.to_parquet,
        TABLE.rename_axis(None).to_parquet,
        TABLE.reset_index().astype({"time": "str", "site": "category"})[::-1].to_parquet,
    ],
)
def test_the_content_decides_the_format(path, write):
    write(path)
    pd.testing.assert_frame_equal(read_table(str(path)), TABLE)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match="damaged, cut short"):
        read_table(path)


def write_xls(path, table):
    book, date = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD.MM.YYYY hh:mm")
    sheet = book.add_sheet("data")
    rows = [["time", *table], *table.itertuples()]
    for (row, column), value in np.ndenumerate(np.array(rows, object)):
        if pd.notna(value):
            sheet.write(row, column, value, *[date] * isinstance(value, pd.Timestamp))
    book.save(path)


@pytest.mark.parametrize("write", [write_xls, lambda path, t: t.to_excel(path, engine="odf")])
def test_xls_and_ods_are_read(path, write):
    write(path, TABLE)
    pd.testing.assert_frame_equal(read_table(path), TABLE)
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(ValueError, match="damaged, cut short"):
        read_table(path)


def test_a_workbooks_native_numbers_need_no_decimal_mark(path):
    day = datetime.date(2024, 1, 13)
    rows = [[day, datetime.time(23), 1.234], [day, datetime.timedelta(days=1), "1.234,5"]]
    write_workbook(path, data=[["Date", "Time", "load"], *rows])
    table = read_table(path)
    assert table["load"].tolist() == [1.234, 1234.5]
    assert table.index.equals(TABLE.index[:2])


def test_the_first_sheet_with_times_is_read_and_the_others_are_named(path):
    def sheet(value):
        return [["time", "x"], ["2024-01-13", value], ["2024-01-14", value]]

    write_workbook(path, notes=[["Read me"]], north=sheet(1), south=sheet(2))
    with pytest.warns(UserWarning, match="'north' was read, and not 'south'.*--sheet"):
        assert read_table(path)["x"].tolist() == [1, 1]
    assert read_table(path, sheet="South")["x"].tolist() == [2, 2]
    with pytest.raises(ValueError, match="Did you mean 'south'"):
        read_table(path, sheet="suoth")


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_bytes(gzip.compress(CSV + b"\n" * 10**7, 1)),
        lambda path: path.write_bytes(CSV + b"," * 900 + b"\n1" * 900),
        lambda path: write_workbook(path, data=[["time"], *[[]] * 900, {"ZZ": 1}]),
        pd.DataFrame({"text": pd.Categorical(["a"] * 10**6)}).to_parquet,
    ],
)
def test_a_small_file_that_unpacks_past_the_limit_is_refused(path, write):
    write(path)
    with pytest.raises(ValueError, match=r"limit of 1 MB.*--max-megabytes"):
        read_table(path, max_megabytes=1)


@st.composite
def tables(draw):
    def cells(values):
        return draw(st.lists(values, min_size=len(times), max_size=len(times)))

    instants = st.datetimes(datetime.datetime(1970, 1, 1), datetime.datetime(2036, 1, 1))
    times = pd.DatetimeIndex(sorted(draw(st.sets(instants, min_size=1, max_size=8))), name="time")
    zone = draw(st.sampled_from([None, "UTC", "America/New_York"]))
    labels = st.text(' ,;|"\t\nxé字', max_size=6).map("x{}x".format)
    columns = {
        "real": cells(st.floats(allow_infinity=False)),
        "whole": cells(st.integers(-(2**62), 2**62)),
        "flag": cells(st.booleans()),
        "label": cells(labels),
    }
    return pd.DataFrame(columns, times.tz_localize("UTC").tz_convert(zone))


@pytest.mark.filterwarnings("ignore:.*(decimal point|two labels)")
@examples(30)
@given(
    tables(),
    st.sampled_from([(",", "."), (";", ","), ("\t", "."), ("|", ","), None]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([1, -1]),
)
def test_a_table_survives_writing_and_reading(tmp_path_factory, table, marks, encoding, step):
    path = tmp_path_factory.getbasetemp() / "table"
    if marks is None:
        table[::step].to_parquet(path)
    else:
        table[::step].to_csv(path, sep=marks[0], decimal=marks[1], encoding=encoding)
    # The decimal mark is given, since a lone 1,125 is ambiguous, and no number is a code.
    found = read_table(path, decimal=marks and marks[1], missing=[])
    assert found.index.tolist() == table.index.tolist()
    pd.testing.assert_frame_equal(found.set_axis(table.index), table, check_exact=True)
