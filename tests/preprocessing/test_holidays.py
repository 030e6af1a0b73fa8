import numpy as np
import pandas as pd
import pytest

import skode
from skode.features import LagFeatures
from skode.preprocessing._events import EVENTS
from skode.preprocessing._holidays import is_holiday, is_workday
from tests.saving import files


def days(*dates):
    return np.array(dates, "datetime64[D]").astype(np.int64)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("DE-Augsburg", [True, True]),
        ("de-AUGSBURG", [True, True]),
        ("de-by", [False, True]),
        ("DE-Bayern", [False, True]),
        ("DE-Baden-Württemberg", [False, True]),
        ("DE", [False, False]),
    ],
)
def test_a_region_is_found_in_any_case(code, expected):
    peace_festival_and_epiphany = days("2024-08-08", "2024-01-06")
    assert is_holiday(peace_festival_and_epiphany, code).tolist() == expected


@pytest.mark.parametrize(
    ("country", "worked", "free"),
    [
        ("AE", ["2021-06-06", "2023-06-02"], ["2021-06-04", "2023-06-04"]),  # moved in 2022
        ("CN", ["2024-02-04"], ["2024-02-03", "2024-02-12"]),  # a Sunday, for the New Year
        ("IL", ["2024-03-03"], ["2024-03-01"]),
        (None, ["2024-03-01"], ["2024-03-03"]),
    ],
)
def test_workdays_are_those_of_the_country_at_the_time(country, worked, free):
    assert is_workday(days(*worked), country).all()
    assert not is_workday(days(*free), country).any()


def test_a_holiday_takes_a_workday_away_by_the_countrys_weekend():
    sunday_and_friday = days("2023-09-17", "2023-05-26")  # Rosh Hashanah and Shavuot
    takes_a_workday, is_any, *_ = EVENTS["holidays"](sunday_and_friday, "IL")
    assert (takes_a_workday.tolist(), is_any.tolist()) == ([True, False], [True, True])


def test_lag_features_saved_with_a_fixed_week_keep_it(tmp_path):
    table = pd.DataFrame({"a": [1.0, 2, 3]}, pd.date_range("2024-02-03", periods=3))
    path = tmp_path / "lags.skode"
    skode.save(LagFeatures(holidays="CN").fit(table), path)
    assert skode.load(path).transform(table)["workday"].tolist() == [0, 1, 1]
    document, arrays = files.read(path)
    del files.fields_of(document, "LagFeatures")[0]["_has_fixed_week"]
    files.write(path, document, arrays)
    assert skode.load(path).transform(table)["workday"].tolist() == [0, 0, 1]
