"""Times, as people write them."""

import pandas as pd
import pytest

from skode import read_table

HOURS = pd.date_range("2024-01-31 11:00", periods=16, freq="h")
AUTUMN = pd.date_range("2024-10-27", periods=6, freq="h", tz="Europe/Berlin")

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def read(tmp_path):
    def read(times, header="time", **options):
        rows = "".join(f"{time};{k}\n" for k, time in enumerate(times))
        (path := tmp_path / "table.csv").write_text(f"{header};k\n{rows}")
        return read_table(path, **options)

    return read


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%d.%m.%y %H.%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y %I%p",
        "%y-%m-%d %H:%M",
        "%d-%b-%y %H:%M",
        "%a, %d %b %Y %H:%M",
        "%B %d, %Y, %I:%M %p",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
    ],
)
def test_each_format_gives_the_same_times(read, form):
    assert read(HOURS.strftime(form)).index.equals(HOURS)


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Date;Time", "%d.%m.%Y;%H:%M"),
        ("Clock;Day", "%I:%M %p;%m/%d/%Y"),
        ("Date;Time", "%Y-%m-%d 00:00:00;%H:%M:%S"),
        ("Date;Hour", "%Y%m%d;%H"),
    ],
)
def test_a_date_and_a_time_of_day_make_one_time(read, header, form):
    table = read(HOURS.strftime(form), header)
    assert table.index.equals(HOURS)
    assert (table.index.name, list(table)) == ("time", ["k"])


def test_a_daily_table_keeps_its_time_of_day_as_a_column(read):
    cells = ["2024-01-13;07:58", "2024-01-14;07:57"]
    assert read(cells, "day;sunrise")["sunrise"].tolist() == ["07:58", "07:57"]
    assert read(cells, "day;sunrise", time=["day", "sunrise"]).index.minute.tolist() == [58, 57]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["31.01.2024 23:00", "31.01.2024 24:00"], {}, ["2024-01-31 23:00", "2024-02-01"]),
        (["2024-12-31 23:00", "2024-12-31 24:00"], {}, ["2024-12-31 23:00", "2025-01-01"]),
        (["1/13/2024", "1/13/2024 0:15"], {}, ["2024-01-13", "2024-01-13 00:15"]),
        (["2024-01", "2024-02"], {}, ["2024-01-01", "2024-02-01"]),
        (["Sept 2024", "October 2024"], {}, ["2024-09-01", "2024-10-01"]),
        (["2024-01-13 00:00:00.000000001"], {}, ["2024-01-13 00:00:00.000000001"]),
        (["2024-01-13 01:00+05:30"], {}, ["2024-01-12 19:30Z"]),
        (
            ["2024-01-13 01:00 CET", "2024-07-13 01:00 CEST"],
            {},
            ["2024-01-13T00Z", "2024-07-12T23Z"],
        ),
        (["01/02/2024"], {"date_order": "dmy"}, ["2024-02-01"]),
        (["01/02/2024"], {"date_order": "mdy"}, ["2024-01-02"]),
        (["45304.0416666667"], {"time": "time", "time_format": "excel"}, ["2024-01-13 01:00"]),
        (["1705104000"], {"time": "time", "time_format": "unix"}, ["2024-01-13"]),
        (["2024 day 013"], {"time": "time", "time_format": "%Y day %j"}, ["2024-01-13"]),
    ],
)
def test_times_are_read_as_they_are_meant(read, cells, options, expected):
    assert read(cells, **options).index.tolist() == list(map(pd.Timestamp, expected))


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%d/%m/%y %H:%M"])
@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-03-01", periods=48, freq="h"),
        pd.date_range("2022-01-01", periods=30, freq="MS"),
    ],
)
def test_the_spacing_tells_days_from_months(read, times, form):
    assert read(times.strftime(form)).index.equals(times)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-03-01", periods=12),
        pd.date_range("2024-03-01", periods=24, freq="h"),
        pd.to_datetime(["2024-01-02", "2024-01-03", "2024-07-11"]),
    ],
)
def test_an_ambiguous_date_order_is_refused(read, times):
    with pytest.raises(ValueError, match=r"day or the month first.*--date-order"):
        read(times.strftime("%d/%m/%Y %H:%M"))


def test_offsets_that_change_keep_the_instants(read):
    assert read(AUTUMN).index.equals(AUTUMN.tz_convert("UTC"))
    assert read(AUTUMN, timezone="Europe/Berlin").index.equals(AUTUMN)


@pytest.mark.parametrize("step", [1, -1])
def test_a_zone_tells_the_two_hours_of_a_clock_change_apart(read, step):
    table = read(AUTUMN.tz_localize(None)[::step], timezone="Europe/Berlin")
    assert table.index.equals(AUTUMN)
    assert table["k"].tolist() == list(range(6))[::step]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["2024-01-13 01:00Z", "2024-01-13 02:00"], {}, "row 3 has no UTC offset"),
        (["13/01/2024", "01/14/2024"], {}, "'01/14/2024' in row 3"),
        (["2024-01-13 23:00", "2024-01-13 24:30"], {}, "'2024-01-13 24:30' in row 3"),
        (["2024-01-13 13:00 PM"], {}, "row 2"),
        (["2024-03-31 02:30"], {"timezone": "Europe/Berlin"}, "does not exist"),
        (["2024-01-13"], {"time_format": "iso"}, "time_format='iso'"),
        (["2024-01-13"], {"time_format": "%d%d"}, "time_format='%d%d'"),
        (["1", "inf"], {"time": "time"}, "'inf' in row 3"),
    ],
)
def test_a_time_that_cannot_be_read_is_named(read, cells, options, message):
    with pytest.raises(ValueError, match=message):
        read(cells, **options)
