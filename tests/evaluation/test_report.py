import re
import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from sklearn.dummy import DummyRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skode import backtest
from skode.baselines import Persistence
from tests.tables import meter, quick

DAYS = pd.date_range("2024-01-01", periods=12, tz="Asia/Tokyo")
LINE = pd.Series(np.arange(12.0), DAYS, name="load")
MARKUP = "</script><b>x</b>&lt;"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("There is no chromium on PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser, tmp_path):
    """Open a result's report on a phone, far from the table's time zone and with no network."""
    page = browser.new_page(
        viewport={"width": 390, "height": 800}, timezone_id="America/Lima", offline=True
    )
    path, errors, requests = tmp_path / "report.html", [], []
    page.on("console", lambda line: line.type in ("error", "warning") and errors.append(line.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(result, source=None):
        result.to_html(path, source)
        page.goto(path.as_uri())
        return page

    yield open_report
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.close()
    assert errors == []
    assert set(requests) == {path.as_uri()}


def drawn(page, chart, trace, axis="y"):
    values = page.evaluate(f"[...document.getElementById('{chart}').data.at({trace}).{axis}]")
    return [value for value in values if value is not None and value == value]


def test_the_charts_show_the_chosen_series_and_target_and_zoom(opened):
    table = pd.DataFrame({"up": LINE, "down": -LINE})
    y = pd.concat({"a": table, "b": 1000 * table[5:], "c": 1e9 + table})
    page = opened(backtest(Persistence(), y, horizon="2D", start=DAYS[8]))
    for chart in ("forecasts", "error", "coverage"):
        assert page.locator(f"#{chart} .cartesianlayer .js-line").count() > 0
    assert drawn(page, "forecasts", 1) == [7, 7, 9, 9]
    assert drawn(page, "forecasts", -1, "x")[-1] == "2024-01-12 00:00:00.000"
    assert drawn(page, "error", 0) == [1, 2]
    page.select_option("#series", "b")
    assert drawn(page, "forecasts", 1) == [7000, 7000, 9000, 9000]
    assert "MAE 1,500" in page.inner_text(".legend")
    page.click("#next")
    page.select_option("#target", "down")
    assert drawn(page, "forecasts", 1) == [1e9 - 7, 1e9 - 7, 1e9 - 9, 1e9 - 9]
    page.uncheck(".legend input")
    page.select_option("#interval", "no model")
    page.evaluate(
        "Plotly.relayout('forecasts', {'xaxis.range': ['2024-01-04', '2024-01-06 12:00']})"
    )
    height = page.evaluate("document.getElementById('forecasts').layout.yaxis.range")
    np.testing.assert_allclose(np.array(height) - 1e9, [-5.1, -2.9], atol=1e-3)


def test_the_parts_of_the_last_forecast_add_up_for_the_chosen_series_and_target(opened):
    X, y = meter(days=8)
    X, y = X.set_axis([MARKUP], axis=1), pd.DataFrame({"up": y, "down": -y})
    models = {"last": Persistence(), "ode": make_pipeline(StandardScaler(), quick(horizon=6))}
    panel = pd.concat({"a": y, "b": y + 20}), pd.concat({"a": X, "b": X})
    result = backtest(models, *panel, horizon=6)
    page = opened(result)
    assert page.locator("#explained option").all_inner_texts() == ["ode: a", "ode: b"]
    page.select_option("#explained", "ode: b")
    page.select_option("#target", "down")
    assert MARKUP in page.text_content("#parts .legend")
    n_parts = page.evaluate("document.getElementById('parts').data.length") - 1
    total = np.sum([drawn(page, "parts", k) for k in range(n_parts)], 0)
    rows = result.predictions.query("model == 'ode' and series == 'b' and target == 'down'")
    level = float(page.inner_text("#level"))
    np.testing.assert_allclose(level + total, rows["forecast"][-6:], atol=1e-3)


def test_names_stay_text_everywhere(opened):
    y = pd.concat({MARKUP: LINE.rename(MARKUP)})
    models = {MARKUP: Persistence(), "mean": DummyRegressor(), f"{MARKUP}!": Persistence(MARKUP)}
    with pytest.warns(UserWarning, match="failed"):
        result = backtest(models, y, y.to_frame(), horizon=2)
    page = opened(result, {MARKUP: MARKUP})
    for part in ("h1", "#scores", "#failures", "#facts", "#series", ".legend"):
        assert MARKUP in page.text_content(part)
    page.locator("#error .nsewdrag").hover(position={"x": 30, "y": 50}, force=True)
    page.wait_for_selector("#error .hoverlayer .legend")
    assert MARKUP in page.text_content("#error .hoverlayer")
    assert page.locator("b").count() == 0


def text_of(result, path):
    result.to_html(str(path / "report.html"))
    body = (path / "report.html").read_text("utf-8").partition("</main>")[0].partition("<main>")[2]
    return " ".join(re.sub("<[^>]*>", " ", body).split())


def test_the_table_is_described_without_a_source(tmp_path):
    y = LINE.mask(LINE == 3).drop(DAYS[5:7])
    result = backtest(Persistence(), y, pd.DataFrame({"wind": 1}, y.index), horizon="2D")
    assert (
        "Rows 10 Span 2024-01-01 to 2024-01-12 Asia/Tokyo Typical step 1 day Targets load "
        "Covariates wind Series 1 Missing 1 of 10 values (10.0%) Gaps 1 of over 1.5 steps, "
        "the longest 3 days Test Horizon 2 days Origins 1, from 2024-01-10"
    ) in text_of(result, tmp_path)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(12),
        pd.Index(np.arange(12) / 7),
        pd.period_range("2024-01", periods=12, freq="M"),
        pd.to_timedelta(np.arange(12), "h"),
    ],
    ids=lambda index: str(index.dtype),
)
def test_every_kind_of_time_is_reported(index, tmp_path):
    y = pd.concat({1: LINE.set_axis(index), 2: LINE.set_axis(index)})
    result = backtest({"last": Persistence()}, y, horizon=2 / 7 if index.dtype == float else 2)
    assert "last 1.500 1.581 1.500" in text_of(result, tmp_path)


def test_what_is_left_out_of_the_chart_is_noted(tmp_path, monkeypatch):
    monkeypatch.setattr("skode.evaluation.report._charts._MAX_NUMBERS", 6 * 8)
    monkeypatch.setattr("skode.evaluation.report._charts._MIN_ROWS", 4)
    y = pd.concat(dict.fromkeys("abc", LINE))
    result = backtest(Persistence(), y, horizon=2, step=1, start=DAYS[8])
    assert (
        "those of 2 origins are drawn. The first 2 of 3 series are drawn. The last 4 rows"
    ) in text_of(result, tmp_path)


def test_a_report_is_written_when_every_model_failed(tmp_path):
    with pytest.warns(UserWarning, match="failed"):
        result = backtest(Persistence("soon"), LINE, horizon=2)
    assert "Models that failed Persistence ValueError: lag=" in text_of(result, tmp_path)
    with pytest.raises(TypeError, match="must be a dict"):
        result.to_html(tmp_path / "report.html", "meter.csv")
