"""Each tutorial runs as it is written, draws its pictures, and finds what its text says."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from conformance.tutorials import PAGES, SCREENSHOT, pictures, run


def check_demand(parts, result, held, by_week, **_):
    np.testing.assert_allclose(parts.sum(axis=1), result["forecast"])
    assert parts.loc["2014-11-04 08:00":"2014-11-04 16:00", "holidays"].max() < -0.1
    assert parts.loc["2014-11-02":"2014-11-08", "Temperature"].idxmax().day >= 7
    assert all(abs(share - coverage) < 0.1 for coverage, share in held.items())
    assert by_week.idxmin() >= 51


def check_patients(result, last_sample, **_):
    naive = result["conc"].sub(last_sample, level="ID").abs().mean()
    assert (result["conc"] - result["forecast"]).abs().mean() < 0.6 * naive


def check_outages(filled, hidden, table, **_):
    straight = (table["temp"].interpolate() - hidden).abs().mean()
    assert (filled - hidden).abs().mean() < 0.8 * straight


def check_many_series(result, **_):
    mase = result.scores["mase"]
    assert not result.failures
    assert max(mase["skode"], mase["ETS"]) < mase["last year"]


def check_shell(table, **_):
    forecast = pd.read_csv("forecast.csv", index_col="Day", parse_dates=True)
    assert len(forecast) == 7
    assert (forecast["forecast"] / table["Demand"] - 1).abs().mean() < 0.1
    assert "Models that failed" not in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_tutorial(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    globals()[f"check_{page.stem.replace('-', '_')}"](**run(page))
    assert set(Path().glob("*.png")) == set(pictures(page)) - {SCREENSHOT}
