"""Tables with a column for each time."""

import io

import numpy as np
import pandas as pd
import pytest

from skode import read_table

HOURS = pd.date_range("2024-01-13", periods=72, freq="h")
MONTHS = pd.date_range("2022", periods=24, freq="MS")
DAYS = ["13.01.2024", "14.01.2024", "15.01.2024"]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def wide(name, rows, labels):
    """The cells count up from 0.5, row after row."""
    cells = np.arange(len(rows) * len(labels)).reshape(len(rows), -1) + 0.5
    return pd.DataFrame(cells, pd.Index(rows, name=name), labels)


def assert_counts_up(table, times):
    assert table.index.tolist() == list(times)
    assert table["value"].tolist() == [k + 0.5 for k in range(len(times))]


@pytest.mark.parametrize(
    ("table", "times"),
    [
        (wide("Date", DAYS, [f"{h:02}:00" for h in range(24)]), HOURS),
        (wide("Date", DAYS, [f"{h}:00 - {h + 1}:00" for h in range(24)]), HOURS),
        (wide("Date", DAYS, [f"{h:02}:00-{h + 1:02}:00" for h in range(24)]), HOURS),
        (wide("Date", DAYS, HOURS[:24].strftime("%I:%M %p")), HOURS),
        (wide("Date", DAYS, [f"{h + 1}:00" for h in range(24)]), HOURS.shift(1)),
        (wide("Date", DAYS, [f"{(h + 1) % 24}:00" for h in range(24)]), HOURS.shift(1)),
        (wide("Date", DAYS, [f"kWh {h}:00" for h in range(24)]), HOURS),
        (wide("Date", DAYS, HOURS[:24].strftime("%H%M")), HOURS),
        (wide("Date", DAYS, range(24)), HOURS),
        (wide("Date", DAYS, range(1, 25)).assign(**{"25": None}), HOURS),
        (wide("shop", ["a"], ["sales_2022", "sales_2023"]), MONTHS[::12]),
        (wide("Date", DAYS, [f"HE{h + 1:02}" for h in range(24)]), HOURS),
        (wide("day", DAYS, [f"hh_{k}" for k in range(48)]), HOURS.union(HOURS.shift(30, "min"))),
        (wide("Year", [2022, 2023], MONTHS[:12].strftime("%b")), MONTHS),
        (wide("Jahr", [2022, 2023], ["Januar", "Februar", "März"]), MONTHS[MONTHS.month < 4]),
        (wide("Year", [2022, 2023], range(1, 13)), MONTHS),
        (wide("Year", [2022, 2023], ["Q1", "Q2", "Q3", "Q4"]), MONTHS[::3]),
        (wide("shop", ["a"], ["2022", "2023"]), MONTHS[::12]),
        (wide("shop", ["a"], ["2022 [YR2022]", "2023 [YR2023]"]), MONTHS[::12]),
        *(
            (wide("shop", ["a"], MONTHS.strftime(form)), MONTHS)
            for form in ("%Y-%m", "%b-%y", "%B %Y", "%YM%m", "%Y%m", "%m/%d/%y")
        ),
        (wide("shop", ["a"], MONTHS[::3].to_period("Q").astype(str)), MONTHS[::3]),
    ],
)
def test_each_layout_gives_a_row_for_each_time(read, table, times):
    assert_counts_up(read(table.to_csv(sep=";", decimal=","), unpivot=True), times)


@pytest.mark.parametrize("write", ["to_excel", "to_parquet"])
def test_other_formats_are_unpivoted_too(tmp_path, write):
    table = wide("Date", HOURS[::24], [f"{h}:00" for h in range(24)])
    getattr(table, write)(buffer := io.BytesIO())
    (path := tmp_path / "table").write_bytes(buffer.getvalue())
    assert_counts_up(read_table(path, unpivot=True), HOURS)


def test_a_month_in_each_row_has_only_its_own_days(read):
    table = wide("Month", [2, 3], [f"D{day}" for day in range(1, 32)]).assign(Year=2023)
    found = read(table.set_index("Year", append=True).to_csv(), unpivot=True)["value"]
    assert found.index.tolist() == list(pd.date_range("2023-02-01", "2023-03-31"))
    assert found[["2023-02-28", "2023-03-01"]].tolist() == [27.5, 31.5]


def test_titles_totals_and_codes_do_not_become_values(read):
    table = wide("Date", DAYS, [f"{h}:00" for h in range(24)])
    table.iloc[1, 2] = -999
    content = "Meter 7\n" + table.assign(Total=99, Flag="ok").to_csv() + "Sum" + ",1" * 25 + ",\n"
    with pytest.warns(UserWarning, match="Left out|Read as missing") as caught:
        found = read(content, unpivot=True)
    assert (len(caught), list(found), len(found)) == (4, ["Flag", "value"], 72)
    assert found.index[found["value"].isna()].tolist() == [HOURS[26]]


def test_the_day_when_clocks_go_back_has_25_hours(read):
    table = wide("Date", ["2024-10-27", "2024-10-28"], range(1, 26))
    table.iloc[1, -1] = None
    times = pd.date_range("2024-10-27", periods=49, freq="h", tz="Europe/Berlin")
    assert_counts_up(read(table.to_csv(), unpivot=True, timezone="Europe/Berlin"), times)


def test_columns_that_together_name_a_series_are_joined(read):
    content = "home,size,circuit,2022,2023\n1,80,in,1,2\n1,80,out,3,4\n2,95,in,5,6\n"
    assert read(content, unpivot=True)["series"].tolist() == ["1 in", "1 out", "2 in"] * 2


def test_an_error_names_the_row_of_the_file(read):
    content = wide("Date", DAYS, range(24)).to_csv().replace(",30.5", ",oops")
    with pytest.raises(ValueError, match="'oops' in row 3"):
        read(content, unpivot=True)


def test_the_sections_of_a_file_with_no_header_are_series(read):
    def section(channel, minutes):
        rows = (f"300,2024011{day},{'1.5,' * (1440 // minutes)}A,,\n400,1,2,A\n" for day in (3, 4))
        return f"200,N1,E1B1,{channel},kWh,{minutes}\n{''.join(rows)}"

    content = f"100,NEM12\n{section('E1', 30)}{section('B1', 15)}900\n"
    with pytest.warns(UserWarning, match="as no day's readings"):
        table = read(content, unpivot=True)
    for name, step in (("E1", "30min"), ("B1", "15min")):
        times = pd.date_range("2024-01-13", "2024-01-14 23:59", freq=step)
        assert table.index[table["series"] == name].tolist() == list(times)
    with pytest.raises(ValueError, match="Row 8 has 95 readings"):
        read(content.replace("1.5," * 96, "1.5," * 95), unpivot=True)


def test_without_the_option_a_wide_table_is_described(read):
    with pytest.warns(UserWarning, match="each time of day, from '0:00' to '23:00'.*--unpivot"):
        assert read(wide("Date", DAYS, [f"{h}:00" for h in range(24)]).to_csv()).shape == (3, 24)
    with pytest.raises(ValueError, match=r"each month, from 'Jan' to 'Dec'.*--unpivot"):
        read(wide("Year", [2022, 2023], MONTHS[:12].strftime("%b")).to_csv())


@pytest.mark.parametrize(
    "table",
    [
        wide("Date", DAYS, [f"sensor {k}" for k in range(24)]),
        wide("Date", DAYS, [2001, 2002, 2003]),
        wide("time", HOURS, range(24)),
    ],
)
def test_numbered_sensors_are_not_called_wide(read, table):
    assert read(table.to_csv()).shape == table.shape


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (wide("Date", DAYS, ["load", "wind"]), "not wide.*--unpivot"),
        (wide("Date", DAYS, range(24))[:0], "no rows"),
        (wide("Date", DAYS, range(1, 24)), "23 columns from '1' to '23'"),
        (wide("Date", DAYS, range(1, 26)), "Row 2 has more intervals.*--timezone"),
        (wide("Date", DAYS, ["in 0:00", "out 0:00"]), "both 'in ' and 'out '"),
        (wide("Year", [2022, 2023], ["Nov", "Dec", "Jan"]), "years are not clear"),
        (wide("site", ["a", "b"], ["0:00", "1:00"]), "no column of dates"),
    ],
)
def test_what_cannot_be_unpivoted_is_refused(read, table, message):
    with pytest.raises(ValueError, match=message):
        read(table.to_csv(), unpivot=True)
