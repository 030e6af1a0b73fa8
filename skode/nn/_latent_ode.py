"""The latent ODE that every forecasting estimator assembles from its own parts."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from skode.data._windows import Windows
from skode.nn._heads import Decoder, InitialState, LinearForecast, Output
from skode.solve._solver import Solver

# A decoder extrapolates without bound, which is left to the linear forecast.
_INPUT_LIMIT = 6.0


@dataclass(frozen=True)
class Wiring:
    """How many of the leading features each part reads."""

    encoder: int
    field: int
    decoder: int


class LatentODE(nn.Module):
    """z(0) = encode(history),  dz/dt = field(z, u(t)),  y(t) = decode(z(t), u(t)) + linear(t)"""

    def __init__(
        self,
        encoder: nn.Module,
        initial_state: InitialState,
        field: nn.Module,
        decoder: Decoder,
        linear: LinearForecast | None,
        wiring: Wiring,
        solver: Solver,
    ) -> None:
        super().__init__()
        self.encoder, self.initial_state, self.field = encoder, initial_state, field
        self.decoder, self.linear, self.wiring, self.solver = decoder, linear, wiring, solver

    def forward(self, windows: Windows[Tensor]) -> Output:
        z0, divergence = self.initial_state(
            self.encoder(windows.history[..., : self.wiring.encoder])
        )
        inputs = windows.inputs[..., : self.wiring.decoder].clamp(-_INPUT_LIMIT, _INPUT_LIMIT)
        mean, log_spread = self.decoder(torch.cat([self._states(z0, windows), inputs], -1))
        if self.linear is not None:
            mean = mean + self.linear(windows)
        return Output(mean, log_spread, divergence)

    def _states(self, z0: Tensor, windows: Windows[Tensor]) -> Tensor:
        """z at each query: whole steps from knot to knot, and then a part of one."""
        drive, inputs = (part[..., : self.wiring.field] for part in (windows.drive, windows.inputs))
        path = self.solver.solve(self.field, z0, z0.new_ones(drive.shape[:2]), drive)
        knot = windows.lead.floor().clamp(max=drive.shape[1])
        z = path.gather(1, knot.long()[..., None].expand(-1, -1, path.shape[-1]))
        rest = windows.lead - knot
        if not rest.any():
            return z
        last_step = (z.flatten(0, 1), rest.reshape(-1, 1), inputs.flatten(0, 1)[:, None])
        return self.solver.solve(self.field, *last_step)[:, -1].reshape(z.shape)
