"""Tables of the results. Errors are shares of the better naive forecast's on the same task."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from benchmarks.suite.estimators import ESTIMATORS
from benchmarks.suite.peers import PEERS, REFERENCES
from benchmarks.suite.runner import Case, Row

SCORES = ["mase", "sql", "cover80", "below0", "fit_s", "predict_s"]
CALIBRATED_COVERAGE = (0.70, 0.92)
FORMATS = {
    "MASE": ".3f",
    "Quantile loss": ".3f",
    "Worst task": ".2f",
    "Calibrated": ".0%",
    "Tasks below zero": ".3g",
    "CPU, s": ",.0f",
}


def relative_results(results: Sequence[tuple[Case, str, Row | None]]) -> pd.DataFrame:
    """A row for each (case, label, scores). A case without scores has missing values."""
    table = pd.DataFrame(
        {name: scores[name] if scores else np.nan for name in SCORES}
        | case.identity
        | {"label": label, "spacing": case.task.spacing, "subset": case.task.subset}
        for case, label, scores in results
    )
    references = table[table["model"].isin(REFERENCES)].groupby("task")
    for error in ["mase", "sql"]:
        table[error] /= table["task"].map(references[error].agg(pd.Series.min, skipna=False))
    return table


def by_task(results: pd.DataFrame) -> pd.DataFrame:
    """The quantile loss of each model on each task."""
    rows = []
    for (task, spacing, subset), of_task in results.groupby(["task", "spacing", "subset"]):
        losses = of_task.groupby("label", sort=False)["sql"]
        cells = {label: _over_seeds(values, ".3f") for label, values in losses}
        rows.append({"Task": task, "Spacing": spacing, "Subset": subset} | cells)
    return pd.DataFrame(rows).sort_values(["Spacing", "Subset"], kind="stable")


def summarize(results: pd.DataFrame) -> pd.DataFrame:
    """A row for each model. Each figure is computed for each seed, and then averaged."""
    rows = []
    for label, of_model in results.groupby("label", sort=False):
        finished = of_model.dropna(subset="sql")
        if len(finished) < len(of_model):
            label = f"{label}, incomplete: {len(finished)} of {len(of_model)} runs"
        by_seed = [_figures(of_seed) for _, of_seed in finished.groupby("seed", dropna=False)]
        figures = pd.DataFrame(by_seed, columns=list(FORMATS))
        cells = {name: _over_seeds(figures[name], spec) for name, spec in FORMATS.items()}
        rows.append({"Model": label} | cells)
    return pd.DataFrame(rows)


def _figures(tasks: pd.DataFrame) -> dict[str, float]:
    return {
        "MASE": np.exp(np.log(tasks["mase"]).mean()),
        "Quantile loss": np.exp(np.log(tasks["sql"]).mean()),
        "Worst task": tasks["sql"].max(),
        "Calibrated": tasks["cover80"].between(*CALIBRATED_COVERAGE).mean(),
        "Tasks below zero": np.count_nonzero(tasks["below0"]),
        "CPU, s": tasks["fit_s"].sum() + tasks["predict_s"].sum(),
    }


def lost_tasks(of_model: pd.DataFrame, of_peers: pd.DataFrame) -> pd.DataFrame:
    """The tasks whose mean quantile loss is above the best peer's, worst first."""
    best = of_peers.sort_values("sql").drop_duplicates("task").set_index("task")
    loss = of_model.groupby("task")["sql"].mean().reindex(best.index)
    table = pd.DataFrame(
        {
            "Subset": best["subset"],
            "Quantile loss": loss,
            "Best peer": best["label"],
            "Peer's loss": best["sql"],
            "Ratio": loss / best["sql"],
        }
    )
    return table[table["Ratio"] > 1].sort_values("Ratio", ascending=False).reset_index(names="Task")


def report(results: pd.DataFrame) -> str:
    """All tables, in Markdown."""
    introduction = (
        "Errors are shares of the better naive forecast's, averaged geometrically over tasks.\n"
        "With several seeds, a cell has their mean and standard deviation."
    )
    sections = (f"## {title}\n\n{_markdown(table)}" for title, table in _tables(results))
    return "\n\n".join([introduction, *sections])


def _tables(results: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "Quantile loss by task", by_task(results)
    for spacing, of_spacing in results.groupby("spacing"):
        subsets = list(of_spacing.groupby("subset"))
        if len(subsets) > 1:
            subsets.insert(0, ("all", of_spacing))
        for subset, rows in subsets:
            title = f"{spacing.capitalize()} tasks, {subset} ({rows['task'].nunique()})"
            yield title, summarize(rows)
    of_peers = results[results["model"].isin(list(PEERS))].dropna(subset="sql")
    if not of_peers.empty:
        for label, rows in results[results["model"].isin(ESTIMATORS)].groupby("label", sort=False):
            lost = lost_tasks(rows, of_peers)
            compared = set(rows.dropna(subset="sql")["task"]) & set(of_peers["task"])
            yield f"{label} loses to the best peer on {len(lost)} of {len(compared)} tasks", lost


def _over_seeds(values: pd.Series, spec: str) -> str:
    if values.empty or values.isna().any():
        return "missing"
    mean = format(values.mean(), spec)
    return f"{mean} ± {values.std():{spec}}" if len(values) > 1 else mean


def _markdown(table: pd.DataFrame) -> str:
    cells = table.map(lambda value: value if isinstance(value, str) else f"{value:.3f}")
    widths = [max(map(len, [name, *cells[name]])) for name in cells]
    lines = [cells.columns, ["-" * width for width in widths], *cells.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
