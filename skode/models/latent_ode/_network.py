"""The latent ODE that all three estimators assemble from their own parts."""

import torch
from torch import Tensor, nn

from skode.data._windows import PAST_TARGET_BLOCKS, Windows
from skode.nn._heads import INPUT_LIMIT, Decoder, NetOutput, at_last_grid_point
from skode.solve._solver import Solver


class LatentODE(nn.Module):
    """z0 = encoder(context),  dz/dt = field(z, u(t)),  y(t) = decoder(z(t), u(t)) + linear(t)

    The latent ODE of Chen et al. (2018), Neural Ordinary Differential Equations, driven by the
    time features u.

    Parameters
    ----------
    covariates_to : tuple of {"encoder", "field", "decoder"}
        The parts that read u.
    grid_step : float
        The field's time from one grid point to the next.
    reconstructs : bool
        Whether z0 stands at the start of the context, which the decoder then reconstructs.
    """

    def __init__(
        self,
        encoder: nn.Module,
        initial_state: nn.Module,
        field: nn.Module,
        decoder: Decoder,
        *,
        linear: nn.Module | None,
        oscillators: nn.Module | None,
        per_target: nn.Module | None,
        solver: Solver,
        covariates_to: tuple[str, ...],
        grid_step: float,
        reconstructs: bool,
    ) -> None:
        super().__init__()
        self.encoder, self.initial_state, self.field = encoder, initial_state, field
        self.decoder, self.linear = decoder, linear
        self.oscillators, self.per_target, self.solver = oscillators, per_target, solver
        self.covariates_to, self.grid_step = covariates_to, grid_step
        self.reconstructs = reconstructs

    def forward(self, windows: Windows[Tensor]) -> NetOutput:
        past = windows.past_feat
        context = (
            past.values if "encoder" in self.covariates_to else past.select(PAST_TARGET_BLOCKS)
        )
        summary = self.encoder(context, windows.past_gaps, windows.past_length)
        shape = (*windows.lead.shape, self.decoder.point.out_features)
        base = summary.new_zeros(shape) if self.linear is None else self.linear(windows)
        if self.per_target is not None:
            base = base + self.per_target(windows)
        if self.oscillators is not None:
            summary, waves = self.oscillators(summary, windows, base)
            base = base + waves
        z, kl = self.initial_state(summary)
        reconstruction_error = None
        if self.reconstructs:
            z, reconstruction_error = self._reconstruct(z, windows)
        point, log_scale = self._decode(self._states(z, windows), windows.future_feat.values)
        return NetOutput(point + base, log_scale, kl, reconstruction_error, windows.local_scale)

    def _reconstruct(self, z0: Tensor, windows: Windows[Tensor]) -> tuple[Tensor, Tensor]:
        """The state at the origin, and the error of the reconstruction of each observation."""
        past = windows.past_feat
        u = past.select(past.names_except(*PAST_TARGET_BLOCKS))
        path = self._solve(z0, windows.past_gaps, u)[:, 1:]
        is_real = torch.arange(path.shape[1], device=path.device) < windows.past_length[:, None]
        error = self._decode(path, u)[0][..., : windows.n_targets] - past["target"]
        return path[:, -1], error * (is_real[..., None] & (past["time_since_observed"] == 0))

    def _states(self, z: Tensor, windows: Windows[Tensor]) -> Tensor:
        """z at each lead: whole steps from grid point to grid point, and then a part of one."""
        on_grid = windows.future_feat_grid.values
        path = self._solve(z, z.new_ones(on_grid.shape[:2]), on_grid)
        z, rest = at_last_grid_point(path, windows.lead)
        if rest.is_cpu and not rest.any():  # on a GPU, asking costs more than the step
            return z
        u = windows.future_feat.values.flatten(0, 1)[:, None]
        return self._solve(z.flatten(0, 1), rest.reshape(-1, 1), u)[:, -1].reshape(z.shape)

    def _solve(self, z: Tensor, steps: Tensor, u: Tensor) -> Tensor:
        return self.solver.solve(self.field, z, self.grid_step * steps, self._read_by("field", u))

    def _decode(self, z: Tensor, u: Tensor) -> tuple[Tensor, Tensor]:
        u = self._read_by("decoder", u).clamp(-INPUT_LIMIT, INPUT_LIMIT)
        point, log_scale = self.decoder(torch.cat([z, u], -1))
        return point, log_scale

    def _read_by(self, part: str, u: Tensor) -> Tensor:
        return u if part in self.covariates_to else u[..., :0]
