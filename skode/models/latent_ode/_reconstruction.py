"""Reconstructions and backcasts by one ODE, solved forwards and backwards from its initial state.

This is algorithm 2 of Coelho et al., Enhancing Continuous Time Series Modelling with a Latent
ODE-LSTM Approach.
"""

import math

import numpy as np
import torch
from torch import Tensor

from skode.data._rows import Rows
from skode.data._schema import PredictionInput
from skode.data._windows import Windows
from skode.forecasting._predictor import WindowPredictor
from skode.forecasting._recursive import map_windows
from skode.forecasting.windows._builder import WindowBuilder
from skode.forecasting.windows._history import SeriesHistory
from skode.models.latent_ode._network import LatentODE
from skode.nn._heads import at_last_grid_point
from skode.stats._calibration import PointAndScale
from skode.training._batches import to_device
from skode.training._net import SkorchNet


def reconstruct(forward: WindowPredictor[SkorchNet], inputs: PredictionInput) -> PointAndScale:
    """Each row from the context around it, in the user's units.

    The scale is what the decoder expects of a forecast, times the calibration's factor for the
    shortest lead within the data, and for the distance from the data before it.
    """
    spec, net, rows = forward.spec, forward.model, inputs.future
    history = SeriesHistory.scaled(inputs.known_rows(forward.rows), forward.scaler, spec.is_static)
    first = np.searchsorted(history.observed.series, rows.series).clip(
        max=len(history.observed) - 1
    )
    start = history.observed.time[first]
    last = np.maximum(_end_of_context(history.observed, rows, start, spec.context_length), first)
    spacing = spec.future_grid.spacing
    reach = (spec.context_length + spec.prediction_length) / spacing

    def decoded(builder: WindowBuilder, times: np.ndarray) -> list[np.ndarray]:
        windows = to_device(builder.build(builder.origins.time, n_future=1), net.device)
        assert isinstance(windows, Windows)
        lead = windows.lead.new_tensor((times - builder.origins.time) / spacing)
        point, log_scale = (
            part[..., : spec.n_targets].cpu().numpy()
            for part in solve_both_ways(net.module_.eval(), windows, lead, reach)
        )
        own = builder.origins.loc_scale
        scale = builder.error_scale(np.exp(log_scale)) * own.scale
        return [own.invert(builder.denormalise(point)), scale]

    index, owner = np.unique(last, return_inverse=True)
    point, scale = map_windows(decoded, spec, history.origins(index), owner, rows.time)
    scaler = forward.scaler.targets
    factor = forward.calibration.scale_at(np.maximum(start - rows.time, 1))
    return PointAndScale(scaler.invert(point), scaler.scale * factor * scale)


@torch.no_grad()
def solve_both_ways(
    module: LatentODE, windows: Windows[Tensor], lead: Tensor, reach: float
) -> tuple[Tensor, Tensor]:
    """y(t) = decoder(ODESolve(f, z0, (t0, t))), and its log scale, for t on either side of t0.

    t0 is the context's first observation. `lead`, (windows, times), is in grid steps from the
    origin. Further than `reach` from t0 the state stays as it is, since nothing bounds it.
    """
    summary = module.encoder(windows.past_feat.values, windows.past_gaps, windows.past_length)
    z0, _ = module.initial_state(summary)
    time = (lead + windows.past_gaps.sum(1, keepdim=True)).clamp(-reach, reach)

    def states(sign: int) -> Tensor:
        distance, step = (sign * time).relu(), sign * module.grid_step
        steps = z0.new_full((len(z0), max(math.ceil(distance.max()), 1)), step)
        z, rest = at_last_grid_point(module.solver.solve(module.field, z0, steps), distance)
        end = module.solver.solve(module.field, z.flatten(0, 1), step * rest.reshape(-1, 1))
        return end[:, -1].reshape(z.shape)

    point, log_scale = module.decoder(torch.where(time[..., None] < 0, states(-1), states(1)))
    return point, log_scale


def _end_of_context(observed: Rows, rows: Rows, start: np.ndarray, length: float) -> np.ndarray:
    """The last observation of the context that is centred on each row, or begins at `start`."""
    end = np.maximum(rows.time + length / 2, start + length - 0.5)
    return observed.last_until(rows.series, end)
