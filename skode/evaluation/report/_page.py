"""Render the report from its template, `page.html`."""

import math
from collections.abc import Hashable, Mapping
from importlib import resources

import jinja2
import pandas as pd
from plotly.offline import get_plotlyjs

from skode.evaluation._comparison import compare, ranking_metric
from skode.evaluation._metrics import BacktestForecasts
from skode.evaluation.report import _summary
from skode.evaluation.report._charts import explanation_charts, forecast_chart, lead_charts

# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
_OKABE_ITO = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
_COLOURS = [*_OKABE_ITO, "#7b52ab", "#8c6d31", "#7f7f7f"]


def render_page(
    forecasts: BacktestForecasts,
    scores: pd.DataFrame,
    failures: dict[Hashable, str],
    source: Mapping[str, str],
) -> str:
    data = forecasts.data
    by_name = dict(zip(scores.index, scores.to_dict("records"), strict=True))
    models = [
        {
            "name": str(name),
            "colour": _COLOURS[k % len(_COLOURS)],
            "scores": by_name[name],
            "has_intervals": not math.isnan(by_name[name]["coverage"]),
        }
        for k, name in enumerate(forecasts.by_model)
    ]
    metric, verdict = ranking_metric(forecasts, scores), ""
    if len(names := sorted(forecasts.by_model, key=lambda name: by_name[name][metric])) > 1:
        verdict = compare(forecasts, names[0], names[1], metric).verdict
    chart, notes = forecast_chart(forecasts)
    charts = {
        "models": [{"name": model["name"], "colour": model["colour"]} for model in models],
        "forecasts": chart,
        "leads": lead_charts(forecasts),
        "explanations": explanation_charts(forecasts),
        "palette": _COLOURS,
    }
    targets = _summary.target_names(data)
    facts = {"Table": _summary.describe_data(data), "Test": _summary.describe_test(forecasts)}
    return _template().render(
        title=_summary.names_label(targets),
        horizon=_summary.span_label(data.time_axis, forecasts.horizon),
        n_origins=len(forecasts.folds),
        is_panel=data.is_panel,
        targets=targets,
        facts={"Source": source, **facts},
        models=models,
        ranked=sorted(models, key=lambda model: model["scores"][metric]),
        metric=metric,
        verdict=verdict,
        regridded=forecasts.regridded and _summary.names_label(forecasts.regridded),
        step=_summary.span_label(data.time_axis, 1),
        lowest=scores.min().to_dict(),
        failures=failures,
        known_ahead=forecasts.known_ahead and _summary.names_label(forecasts.known_ahead),
        notes=notes,
        charts=charts,
        plotly=get_plotlyjs(),
        script=_read_resource("page.js"),
        style=_read_resource("page.css"),
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = _format_number
    return environment.from_string(_read_resource("page.html"))


def _read_resource(name: str) -> str:
    return (resources.files(__package__) / name).read_text(encoding="utf-8")


def _format_number(value: float, spec: str | None = None) -> str:
    """By default four significant digits, or a whole number from a thousand up to 1e12."""
    if math.isnan(value):
        return "\N{EN DASH}"
    return format(value, spec or (",.0f" if 999.95 <= abs(value) < 1e12 else "#.4g"))
