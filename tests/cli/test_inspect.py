import re
from pathlib import Path

import pandas as pd
import pytest

from skode.cli._app import main
from tests.tables import meter

X, y = meter(days=8)
TABLE = X.join(y).rename_axis("time")


def inspected(capsys, *arguments):
    assert main(["inspect", *arguments]) == 0
    lines = filter(None, capsys.readouterr().out.splitlines())
    return {label: rest for label, *rest in (re.split(r"  +", line) for line in lines)}


@pytest.mark.filterwarnings("always::UserWarning")
def test_it_says_how_the_file_was_read_and_what_it_holds(capsys):
    table = pd.concat([TABLE[:30], TABLE[35:], TABLE[40:41]])
    table.loc[table.index[0], "temperature"] = None
    text = table.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", na_rep="n/a")
    Path("in.csv").write_text(f"Meter \x1b[31m4711\n{text}Total;1;2\n", "utf-16")
    shown = inspected(capsys, "in.csv")
    expected = {
        "Encoding": "utf-16",
        "Delimiter": "semicolon",
        "Left out above the header": "row 1 ('Meter \\x1b[31m4711')",
        "Header": "row 2",
        "Dates": "day first, by their spacing",
        "Decimal mark": "comma",
        "Read as missing": "'n/a' (1)",
        "Span": "2024-01-01 00:00:00 to 2024-01-08 23:00:00",
        "Typical step": "1h",
        "Gaps": "1, with about 5 rows absent; the longest is 6h, after 2024-01-02 05:00:00",
        "Repeated times": "1, first at 2024-01-02 16:00:00; models average them",
    }
    assert {label: shown[label][0] for label in expected} == expected
    assert (shown["load"][-1], shown["temperature"][-1]) == ("1D", "none")


def test_times_shared_by_series_are_not_counted_as_repeats(capsys):
    pd.concat([TABLE.assign(id="a"), TABLE[:5].assign(id="b")]).to_csv("in.csv")
    shown = inspected(capsys, "in.csv", "--series", "id")
    assert (shown["Series"], shown["Repeated times"]) == (["2 in id, of 5 to 192 rows"], ["none"])


def test_one_row_is_enough(capsys):
    TABLE[:1].to_csv("in.csv")
    assert inspected(capsys, "in.csv")["Typical step"] == ["none"]
