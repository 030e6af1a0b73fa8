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
        "%Y%m%d:%H%M",
        "%d.%m.%Y - %H:%M",
        "%d %b %Y à %H:%M",
        "%d. %B %Y um %H:%M Uhr",
        "%d.%m.%Y klo %H.%M",
        "%Y%m%d-%H%M",
        "%d/%b/%Y:%H:%M:%S",
        "%d. %m. %Y %H.%M.%S",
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
        ("YYYYMMDD;HH", "%Y%m%d;%H"),
        ("Date;Time", "%d/%m/%Y;%H.%M.%S"),
        ("Zeit;Datum", "%H.%M.%S;%d.%m.%y"),
        ("Dato;Tid", "%d.%m.%Y;%H.%M"),
        ("Date;Heure", "%d/%m/%Y;%Hh%M"),
        ("Date;Time (LST)", "%Y%m%d;%H%M"),
        ("Date;Hour;Minute", "%d.%m.%Y;%H;%M"),
        ("Year;Month;Day;Hour", "%Y;%m;%d;%H"),
        ("Tag;Monat;Jahr;Stunde;Minute", "%d;%B;%Y;%H;%M"),
        ("#YY;MM;DD;hh;mm", "%y;%m;%d;%H;%M"),
        ("YEAR;DOY;HR", "%Y;%j;%H"),
        ("Vuosi;Kk;Pv;Klo", "%Y;%m;%d;%H:%M"),
    ],
)
def test_a_date_and_a_time_of_day_make_one_time(read, header, form):
    table = read(HOURS.strftime(form), header)
    assert table.index.equals(HOURS)
    assert (table.index.name, list(table)) == ("time", ["k"])


def test_parts_with_other_names_are_given_from_the_year_down(read):
    table = read(HOURS.strftime("%H;%d;%m;%Y"), "a;b;c;d", time=["d", "c", "b", "a"])
    assert table.index.equals(HOURS)


def test_a_compact_clock_may_lack_its_zeros(read):
    table = read([f"2024-01-13;{clock}" for clock in (0, 30, 100, 130)], "Date;Time")
    assert table.index.equals(pd.date_range("2024-01-13", periods=4, freq="30min"))


def test_an_end_date_or_a_duration_is_not_a_clock(read):
    table = read(["13.01.24;14.01.24;1.30", "13.01.24;15.01.24;2.15"], "Datum;Datum bis;Runtime")
    assert list(table) == ["Datum bis", "Runtime", "k"]


@pytest.mark.parametrize(
    ("header", "start", "end"),
    [
        ("time", "%d.%m.%Y %H:%M", " - %d.%m.%Y %H:%M (CET/CEST)"),
        ("time", "%d/%m/%Y %H:%M:%S (CET)", " - %d/%m/%Y %H:%M:%S (CET)"),
        ("time", "%Y-%m-%d %H:%M", " - %H:%M"),
        ("time", "%Y-%m-%d %H:%M", "-%H:%M"),
        ("time", "%Y-%m-%dT%H:%M", "/%Y-%m-%dT%H:%M"),
        ("time", "%d %b %Y %I:%M %p", " to %I:%M %p"),
        ("Date;Hours", "%d.%m.%Y;%H:%M", "\u2013%H:%M"),
        ("Date;Hours", "%d.%m.%Y;%H:%M", "-%H:%M"),
    ],
)
def test_an_interval_is_read_as_its_start(read, header, start, end):
    cells = HOURS.strftime(start) + (HOURS + pd.Timedelta("1h")).strftime(end)
    assert read(cells, header).index.equals(HOURS)


def test_a_negative_offset_is_not_the_end_of_an_interval(read):
    times = pd.date_range("2024-11-03", periods=6, freq="h", tz="America/New_York")
    cells = [time.isoformat(" ", "minutes") for time in times]
    assert read(cells).index.equals(times.tz_convert("UTC"))


@pytest.mark.parametrize(
    ("form", "months"),
    [
        ("Montag, 1. {} 2024", "Jänner Februar März April Mai Juni Juli Aug. Sept Okt Nov Dez"),
        ("1er {} 2024", "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."),
        ("1 de {} de 2024", "enero feb marzo abril mayo junio julio ago sept oct nov diciembre"),
        ("01-{}-2024", "GEN FEB MAR APR MAG GIU LUG AGO SET OTT NOV DIC"),
        ("{} 2024", "janeiro fevereiro março abril maio junho julho agosto set out nov dez"),
        ("1 {} 2024", "januari februari mrt april mei juni juli augustus sep okt nov dec"),
        ("1 {} 2024", "sty lut marca kwietnia maja cze lip sie września paź listopada gru"),
    ],
)
def test_months_are_named_in_many_languages(read, form, months):
    found = read([form.format(month) for month in months.split()])
    assert found.index.equals(pd.date_range("2024", periods=12, freq="MS"))


@pytest.mark.parametrize(
    ("cell", "form"), [("45304,25", "excel"), ("1705125600", "unix"), ("1705125600000", "unix-ms")]
)
def test_numbers_under_a_times_name_are_dates_unless_the_column_is_named(read, cell, form):
    with pytest.warns(UserWarning, match=f"read as {form} times.*--time"):
        assert read([cell]).index.tolist() == [pd.Timestamp("2024-01-13 06:00")]
    assert read([cell], time="time").index.tolist() == [float(cell.replace(",", "."))]
    with pytest.raises(ValueError, match="no column of dates"):
        read([cell], "count")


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
        (["2024;2;28", "2024;2;30"], {"header": "year;month;day"}, "'2024-2-30' in row 3"),
        (["2023;365", "2023;366"], {"header": "year;doy"}, "'2023-366' in row 3"),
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
