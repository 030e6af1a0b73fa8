"""A picture of what each stage of a ProgressiveNODE had learned."""

from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.figure import Figure

from skode._plotting import OBSERVED, finish_figure
from skode.data._schema import PredictionInput
from skode.data._times import Span
from skode.forecasting._predictor import WindowPredictor


@rc_context({"text.parse_math": False})
def plot_stages(
    stages: Sequence[WindowPredictor],
    cutoffs: Sequence[Span],
    inputs: PredictionInput,
    column: int,
    name: Hashable,
) -> Figure:
    """The last horizon of the longest series of `inputs`, as each stage forecasts it."""
    final = stages[-1]
    rows, time_axis = (
        final.rows.overlaid(inputs.new_observations).observed(),
        final.schema.time_axis,
    )
    rows = rows[np.isin(rows.series, inputs.future.series)]
    if not len(rows):
        raise ValueError("The series has no value to draw: it is all NaN.")
    rows = rows[rows.series == np.bincount(rows.series).argmax()]
    age = (rows.time[-1] - rows.time) / final.spec.horizon
    shown, future = rows[age < 2], rows[age < 1]
    cutoff = np.full(len(future), rows.time[-1] - final.spec.horizon)
    figure = Figure(figsize=(10, 4), dpi=130, layout="constrained")
    axes, times = figure.subplots(), time_axis.times(shown.time)
    axes.plot(times, shown.targets[:, column], ".", color=OBSERVED, markersize=4, label="observed")
    labels = [time_axis.label(round(time_axis.steps(cutoff, "cutoffs"))) for cutoff in cutoffs]
    for k, stage in enumerate(stages):
        data = "all the data" if stage is final else f"periods above {labels[k]}"
        axes.plot(
            time_axis.times(future.time),
            stage.forecast(PredictionInput(future, inputs.new_observations, cutoff))[:, column],
            color=colormaps["viridis"](0.85 - 0.65 * k / max(len(stages) - 1, 1)),
            label=f"stage {k + 1}: {data}",
        )
    finish_figure(
        figure,
        axes,
        times,
        "The last horizon, as each stage forecast it",
        name if isinstance(name, str) else "",
    )
    return figure
