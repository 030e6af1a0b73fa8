"""Fill the template."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from importlib import resources

import jinja2
import pandas as pd
from plotly.offline import get_plotlyjs

from skode.evaluation._record import Record
from skode.evaluation.report._charts import Selection, forecast_chart, lead_charts
from skode.evaluation.report._facts import (
    names_label,
    span_label,
    table_facts,
    target_names,
    trial_facts,
)

# Okabe and Ito's colours, which colour-blind readers can tell apart, and three more.
_COLOURS = [
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#7b52ab",
    "#8c6d31",
    "#7f7f7f",
]


@dataclass(frozen=True)
class _Model:
    name: str
    colour: str
    scores: dict[str, float]

    @property
    def has_intervals(self) -> bool:
        return not math.isnan(self.scores["coverage"])


def page_of(
    record: Record, scores: pd.DataFrame, failures: dict[Hashable, str], source: Mapping[str, str]
) -> str:
    schedule, selection = record.schedule, Selection.of(record)
    by_name = dict(zip(scores.index, scores.to_dict("records"), strict=True))
    models = [
        _Model(str(name), _COLOURS[place % len(_COLOURS)], by_name[name])
        for place, name in enumerate(record.forecasts)
    ]
    measure = _measure(record, models)
    ranked = sorted(models, key=lambda model: model.scores[measure])
    charts = {
        "models": [{"name": model.name, "colour": model.colour} for model in models],
        "forecasts": forecast_chart(record, selection),
        "leads": lead_charts(record),
    }
    return _template().render(
        title=names_label(target_names(schedule)),
        horizon=span_label(schedule.time_axis, record.horizon),
        n_origins=len(record.folds),
        is_panel=schedule.is_panel,
        targets=target_names(schedule),
        facts={"Source": source, "Table": table_facts(record), "Test": trial_facts(record)},
        models=models,
        ranked=ranked,
        measure=measure,
        lowest=scores.min().to_dict(),
        failures=failures,
        notes=selection.notes,
        charts=charts,
        plotly=get_plotlyjs(),
        script=_text_of("page.js"),
        style=_text_of("page.css"),
    )


def _measure(record: Record, models: list[_Model]) -> str:
    """The score to rank by. Among several scales, the largest would decide `mae` alone."""
    has_scales = record.schedule.is_panel or record.actual.shape[1] > 1
    has_mase = not any(math.isnan(model.scores["mase"]) for model in models)
    return "mase" if has_scales and has_mase else "mae"


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = _number
    return environment.from_string(_text_of("page.html"))


def _text_of(name: str) -> str:
    return (resources.files(__package__) / name).read_text(encoding="utf-8")


def _number(value: float, form: str | None = None) -> str:
    """By default four significant digits, with no exponent for sizes that people write out."""
    if math.isnan(value):
        return "\N{EN DASH}"
    return format(value, form or (",.0f" if 999.95 <= abs(value) < 1e12 else "#.4g"))
