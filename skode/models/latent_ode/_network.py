"""The latent ODE that every forecasting estimator assembles from its own parts."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from skode.data._windows import Windows
from skode.nn._heads import INPUT_LIMIT, Decoder, InitialState, LinearForecast, NetOutput
from skode.solve._solver import Solver


@dataclass(frozen=True)
class Wiring:
    """How the parts meet the windows.

    Attributes
    ----------
    encoder, field, decoder : int
        How many of the leading features each part reads.
    knot_time : float
        The field's time from one knot to the next.
    retraced : int
        If not zero, z0 stands at the start of the history, and the decoder reconstructs this many
        targets on the way from there to the origin.
    """

    encoder: int
    field: int
    decoder: int
    knot_time: float = 1.0
    retraced: int = 0


class LatentODE(nn.Module):
    """z0 = encode(history),  dz/dt = field(z, u(t)),  y(t) = decode(z(t), u(t)) + linear(t)"""

    def __init__(
        self,
        encoder: nn.Module,
        initial_state: InitialState,
        field: nn.Module,
        decoder: Decoder,
        linear: LinearForecast | None,
        wiring: Wiring,
        solver: Solver,
        oscillators: nn.Module | None = None,
        each_target: nn.Module | None = None,
    ) -> None:
        super().__init__()
        self.encoder, self.initial_state, self.field = encoder, initial_state, field
        self.decoder, self.linear, self.wiring, self.solver = decoder, linear, wiring, solver
        self.oscillators, self.each_target = oscillators, each_target

    def forward(self, windows: Windows[Tensor]) -> NetOutput:
        history = windows.history[..., : self.wiring.encoder]
        summary = self.encoder(history, windows.gaps, windows.count)
        shape = (*windows.lead.shape, self.decoder.mean.out_features)
        base = summary.new_zeros(shape) if self.linear is None else self.linear(windows)
        if self.each_target is not None:
            base = base + self.each_target(windows)
        if self.oscillators is not None:
            summary, waves = self.oscillators(summary, windows, base)
            base = base + waves
        z, divergence = self.initial_state(summary)
        misfit = None
        if self.wiring.retraced:
            z, misfit = self._retrace(z, windows)
        mean, log_scale = self._decode(self._states(z, windows), windows.inputs)
        return NetOutput(mean + base, log_scale, divergence, misfit)

    def _retrace(self, z0: Tensor, windows: Windows[Tensor]) -> tuple[Tensor, Tensor]:
        """The state at the origin, and the error of the reconstruction of each observation."""
        n = self.wiring.retraced
        values, remoteness, inputs = windows.history.tensor_split([n, 2 * n], -1)
        path = self._solve(z0, windows.gaps, inputs)[:, 1:]
        is_real = torch.arange(path.shape[1], device=path.device) < windows.count[:, None]
        error = self._decode(path, inputs)[0][..., :n] - values
        return path[:, -1], error * (is_real[..., None] & (remoteness == 0))

    def _states(self, z: Tensor, windows: Windows[Tensor]) -> Tensor:
        """z at each query: whole steps from knot to knot, and then a part of one."""
        path = self._solve(z, z.new_ones(windows.drive.shape[:2]), windows.drive)
        z, rest = at_last_knot(path, windows.lead)
        if not rest.any():
            return z
        inputs = windows.inputs.flatten(0, 1)[:, None]
        return self._solve(z.flatten(0, 1), rest.reshape(-1, 1), inputs)[:, -1].reshape(z.shape)

    def _solve(self, z: Tensor, knots: Tensor, inputs: Tensor) -> Tensor:
        steps, drive = self.wiring.knot_time * knots, inputs[..., : self.wiring.field]
        return self.solver.solve(self.field, z, steps, drive)

    def _decode(self, z: Tensor, inputs: Tensor) -> tuple[Tensor, Tensor]:
        inputs = inputs[..., : self.wiring.decoder].clamp(-INPUT_LIMIT, INPUT_LIMIT)
        mean, log_scale = self.decoder(torch.cat([z, inputs], -1))
        return mean, log_scale


def at_last_knot(path: Tensor, lead: Tensor) -> tuple[Tensor, Tensor]:
    """From (batch, knots + 1, width), the state at the knot before each lead, and the lead left."""
    knot = lead.floor().clamp(max=path.shape[1] - 1)
    # Selecting whole rows is several times faster than a gather.
    rows = knot.long() * len(path) + torch.arange(len(path), device=path.device)[:, None]
    states = path.transpose(0, 1).flatten(0, 1).index_select(0, rows.flatten())
    return states.unflatten(0, lead.shape), lead - knot
