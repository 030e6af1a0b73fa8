"""Delimited text, as people save it."""

import warnings

import numpy as np
import pandas as pd
import pytest

CLEAN = "time,load,día\n2024-01-13 00:00,1.5,a\n2024-01-13 01:00,,b\n2024-01-13 02:00,-3.25,a\n"
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
EXPECTED = pd.DataFrame(
    {"load": [1.5, np.nan, -3.25], "día": ["a", "b", "a"]},
    pd.DatetimeIndex([f"2024-01-13 0{hour}:00" for hour in range(3)], name="time"),
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def column(*cells, delimiter=";"):
    rows = (f"2024-01-{13 + k}{delimiter}{cell}\n" for k, cell in enumerate(cells))
    return f"time{delimiter}x\n{''.join(rows)}"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n,,\n", "\n \n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", " , ", "|")),
        "".join('"' + row.replace(",", '" , "') + '"\n' for row in CLEAN.splitlines()),
        CLEAN.replace(" ", "T").replace(",,", ",-,").replace(",", "   "),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        *(CLEAN.replace(",,", f",{word},") for word in ("n/a", "-", "#DIV/0!", "NULL")),
        *(CLEAN.replace("-3.25", cell) for cell in ("\u22123.25", "(3.25)", "3.25-", "-325E-2")),
        CLEAN.replace("5,a", "5 kW,a"),
        CLEAN.replace("í", "i\u0301"),
        HEADER + "".join(ROWS[::-1]),
        CLEAN.translate({ord(c): ord(c) + 0xFEE0 for c in "0123456789.:-"}),
        "".join('="' + row.replace(",", '",="') + '"\n' for row in CLEAN.splitlines()),
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_table(read, content):
    pd.testing.assert_frame_equal(read(content), EXPECTED)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Meter export\n\n" + CLEAN, "above the header: row 1 .'Meter export'"),
        ("Meter,4711,main\nFrom,2024-01-13,\n2024-02-01\n" + CLEAN, "3 rows from 1 to 3"),
        ("Site,Town hall,north\n" + CLEAN, "above the header"),
        (HEADER + "local,kW,-\n" + BODY, "as units: row 2"),
        (HEADER + "[date],[kW],[text]\n,Avg,\n" + BODY, "as units: 2 rows"),
        (HEADER + ",70,Low alarm\n,250,\n" + BODY, "before the first time: 2 rows from 2 to 3"),
        (HEADER + "Low alarm,70,\n" + BODY, "before the first time: row 2"),
        ("Meter export\n" + CLEAN + "x: load, in kW\n", "above the header|below the last"),
        (CLEAN + "Total,-1.75,\n", "below the last time: row 5"),
        (CLEAN + ",-1.75,Sum\n3 rows exported\n", "below the last time: 2 rows"),
        (CLEAN + "Made on Monday, by hand, for you, with care\n", "below the last time"),
        (HEADER + ROWS[0] + HEADER + "".join(ROWS[1:]), "as the header again: row 3"),
        (CLEAN.encode("cp1252"), "read as cp1252, which gives 'día'"),
    ],
)
def test_dropped_rows_and_a_guessed_encoding_give_a_warning(read, content, warning):
    with pytest.warns(UserWarning, match=warning):
        pd.testing.assert_frame_equal(read(content), EXPECTED)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Потребление энергии", "cp1251"), ("電力の使用量です", "cp932"), ("przepływ", "cp1250")],
)
def test_other_code_pages_are_detected(read, name, encoding):
    with pytest.warns(UserWarning, match=encoding):
        assert list(read(CLEAN.replace("día", name).encode(encoding))) == ["load", name]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("time,1001,1002", ["1001", "1002"]),
        (",a,b", ["a", "b"]),
        ("Meter,ABC,DEF\ntime,kWh,%", ["kWh", "%"]),
        ("Main,Power,\nwhen,a,b\nUTC,kW,°C", ["a", "b"]),
        ("time,a,", ["a", "column 3"]),
        ("time,a,a", ["a", "a 2"]),
        ("Meter,7,7\n\ntime,a,a", ["a", "a 2"]),
        (",North,South\ntime,kWh,kWh", ["North kWh", "South kWh"]),
        ("time,Wind,Wind\n,mean,max", ["Wind mean", "Wind max"]),
        ("time,Wind,\n,mean,max", ["Wind mean", "Wind max"]),
        ("Price,Close,Open\nTicker,ABC,ABC\nDate,,", ["Close ABC", "Open ABC"]),
    ],
)
def test_the_header_is_found(read, header, names):
    with warnings.catch_warnings(action="ignore"):
        table = read(f"{header}\n2024-01-13,1,2\n2024-01-14,3,4\n")
    assert table.to_dict("list") == dict(zip(names, ([1, 3], [2, 4]), strict=True))


def test_spaces_delimit_a_table_under_a_title_and_over_units(read):
    content = "Buoy 7\n#YY MM DD hh WSPD\n#yr mo dy hr m/s\n" + "2024 01 13 00 1.5\n" * 4
    with pytest.warns(UserWarning, match="Left out"):
        assert list(read(content)) == ["WSPD"]


def test_a_merged_cell_names_every_column_below_it(read):
    table = read("Site,North,,South,\nDate,in,out,in,net\n2024-01-13,1,2,3,4\n")
    assert [table.index.name, *table] == ["Date", "North in", "North out", "South in", "South net"]


def test_a_numbered_name_does_not_take_one_that_the_file_has(read):
    with pytest.warns(UserWarning, match="later ones are 'a 3', 'a 4'"):
        assert list(read("time,a,a,a 2,a\n2024-01-13,1,2,3,4\n")) == ["a", "a 3", "a 2", "a 4"]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "2"], [1234.5, 2]),
        (["1,234.5", "12,34,567"], [1234.5, 1234567]),
        (["1\u00a0234,5", "0,25"], [1234.5, 0.25]),
        (["1'234.5", "+2"], [1234.5, 2]),
        (["1,234", "0,123"], [1.234, 0.123]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["45%", "5,5%"], [45, 5.5]),
        (["$1,200.50", "$3"], [1200.5, 3]),
        (["1700000000000000001", "2"], [1700000000000000001, 2]),
        (["000120", "000135"], [120, 135]),
        (["TRUE", "false"], [True, False]),
        (["007", "7", "007", "7"], ["007", "7", "007", "7"]),
        (['="00123"', '="45"'], ["00123", "45"]),
        (["\uff21\uff11", "\uff21\uff12"], ["\uff21\uff11", "\uff21\uff12"]),
        (["1A", "2B"], ["1A", "2B"]),
        (["Na", "K", "none"], ["Na", "K", "none"]),
    ],
)
def test_numbers_are_numbers_and_labels_stay_text(read, cells, values):
    assert read(column(*cells))["x"].tolist() == values


@pytest.mark.parametrize(("other", "value"), [("0,5", 1.234), ("0.5", 1234)])
def test_another_column_settles_the_decimal_mark(read, other, value):
    assert read(f"time;x;y\n2024-01-13;1,234;{other}\n")["x"].tolist() == [value]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (column("1.234", "5.678"), "read as a decimal point"),
        (column("off", "off", "3"), "'x' was read as text"),
        (column("North", "north."), "both 'North' and 'north.'"),
        (CLEAN.replace(",,b", ",7"), "first row 3, have fewer cells"),
    ],
)
def test_an_ambiguous_column_gives_a_warning(read, content, warning):
    with pytest.warns(UserWarning, match=warning):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "values"),
    [
        (column("1,234"), {"decimal": ","}, [1.234]),
        (column("1,234"), {"decimal": "."}, [1234]),
        (column("1", "-999"), {"missing": "-999"}, [1, np.nan]),
        (column("NA", "EU"), {}, [np.nan, "EU"]),
        (column("NA", "EU"), {"missing": []}, ["NA", "EU"]),
        (column("1.50", "2"), {"text": "X"}, ["1.50", "2"]),
        (column(*["007"] * 2), {"numbers": ["x"]}, [7, 7]),
        (column("007", "7", "NA"), {"series": "x"}, ["007", "7", "NA"]),
        (column("12", "7"), {"series": "x"}, [12, 7]),
        (column("1", "2", delimiter="~"), {"delimiter": "~"}, [1, 2]),
        (column("ř").encode("cp1250"), {"encoding": "cp1250"}, ["ř"]),
        (column(1, 2, 3, 4), {"first_row": 3, "last_row": 4}, [2, 3]),
        ("a;b\n" + column(1), {"header_row": 2}, [1]),
        ("2024-01-13;1\n2024-01-14;2\n", {"header_row": 0}, [1, 2]),
        ("t,1001\n0.5,1\n2,3\n", {"time": "T"}, [1, 3]),
    ],
)
def test_an_option_overrides_each_guess(read, content, options, values):
    pd.testing.assert_series_equal(
        read(content, **options).iloc[:, 0].reset_index(drop=True),
        pd.Series(values),
        check_names=False,
    )


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "no rows"),
        (HEADER, {}, "no rows under a header"),
        (BODY, {}, "no header.*--header-row"),
        ("a,b\n1,2\n", {}, "--time.*'a', 'b'"),
        (CLEAN, {"time": "TIEM"}, "Did you mean 'time'"),
        (CLEAN.replace(",,", ",12 kW,"), {}, "'12 kW' in row 3.*--missing"),
        (CLEAN.replace(",,", ",ERR,"), {}, "'ERR' in row 3"),
        (column("1.5", "2,5"), {}, "'2,5' in row 3"),
        (column("1,234"), {}, "decimals or thousands.*--decimal"),
        (column("987", "1.234"), {}, "decimals or thousands"),
        ('time,x,y\n2024-01-13,1.250,"1,5"\n', {}, "'1.250' in row 2 may set apart"),
        (CLEAN.replace("1.5", "1,5"), {}, "Row 2 has 4 cells"),
        (CLEAN.replace(",b", ',"b'), {}, "Row 3 has a quote that is not closed"),
        (CLEAN.replace("2024-01-13 01:00", ""), {}, "Row 3 has no time"),
        (CLEAN.replace("2024-01-13 01:00", "Subtotal"), {}, "'Subtotal' in row 3"),
        (CLEAN.replace("2024-01-13 00:00", "oops"), {}, "'oops' in row 2"),
        (CLEAN.replace("2024-01-13 02:00", "2024-01-32 02:00"), {}, "in row 4"),
        (CLEAN.replace("a\n", "ééé\n").encode() + b"\xe9", {}, "Line 5 holds the byte 0xe9"),
        (b"\0\0\1", {}, "not a text file"),
        (CLEAN, {"max_columns": 2}, "--max-columns"),
        (CLEAN, {"max_megabytes": 1e-5}, "--max-megabytes"),
        (CLEAN, {"decimal": ";"}, "decimal=';'"),
        (CLEAN, {"delimiter": "ab"}, "delimiter='ab'"),
        (CLEAN, {"encoding": "zip"}, "encoding='zip'"),
        (CLEAN, {"timezone": "Mars"}, "timezone='Mars'"),
        (CLEAN, {"header_row": 9}, "header_row=9"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)
