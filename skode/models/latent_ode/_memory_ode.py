"""The latent ODE that starts from the memory of a series, and forecasts quantiles."""

import torch
from torch import Tensor, nn
from torch.nn.functional import gelu, pad, softplus

from skode.data._windows import FeatureTable, Windows
from skode.nn._constants import constant
from skode.nn._fields import LeakyField
from skode.nn._heads import INPUT_LIMIT, zeroed
from skode.solve._solver import Solver
from skode.stats._quantiles import LEVEL_LOGITS, MEDIAN

_LATENT_DIM, _FIELD_WIDTH = 16, 32
DECAY_RATES = (1 / 1.5, 1 / 5, 1 / 20, 0)  # per grid step
_CODE_DROPOUT = 0.1
# The weights of u start from zero. Under Adam, this factor on u multiplies their learning rate.
DRIVE_GAIN = 5.0
STEP_FACTOR, STEP_SHIFT = 0.45, 0.5  # by which the quantiles start about one local scale wide
MAX_OUTPUT = 7.0  # whose sinh is 548 local scales
FLOOR_LEAK = 0.1  # of the gradient, so that a quantile below the floor can come back


class QuantileHead(nn.Module):
    """The median, and a positive step from each level to the next, so that none can cross."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.linear = zeroed(nn.Linear(width, len(LEVEL_LOGITS)))

    def forward(self, hidden: Tensor) -> Tensor:
        output = self.linear(hidden)
        steps = STEP_FACTOR * softplus(output[..., 1:] + STEP_SHIFT)
        steps = steps * constant(LEVEL_LOGITS, output).diff()
        rising = pad(steps.cumsum(-1), (1, 0))
        return rising + (output[..., :1] - rising[..., MEDIAN, None])


class MemoryODE(nn.Module):
    """c = W memory,  z0 = encoder(c),  dz/dt = field(z, u(t)),  v(t) = the features of the lead

    quantiles(t) = loc + scale * sinh(head(decoder(z(t), c, u(t), v(t))) + linear(memory, v(t)))

    Each target is forecast by itself, with the same weights.

    Parameters
    ----------
    origin_blocks, time_blocks : tuple of str
        The blocks that it reads of the memory's `origin_feat`, and as u of the time features.
    sizes : (int, int, int)
        The widths of those two and of `lead_feat`. Fewer seasons than fit are padded with zeros.
    n_codes : (int, int)
        How many series and targets have a learned code, which is added to c. The first series
        stands for all that training did not see.
    """

    def __init__(
        self,
        origin_blocks: tuple[str, ...],
        time_blocks: tuple[str, ...],
        sizes: tuple[int, int, int],
        n_codes: tuple[int, int],
        width: int,
        solver: Solver,
    ) -> None:
        super().__init__()
        self.origin_blocks, self.time_blocks, self.solver = origin_blocks, time_blocks, solver
        n_origin, n_time, n_lead = sizes
        self.encoder = nn.Linear(n_origin + n_time, width)
        self.codes = nn.Parameter(torch.zeros(*n_codes, width))
        self.initial_state = nn.Linear(width, _LATENT_DIM)
        self.field = LeakyField(_LATENT_DIM, n_time, _FIELD_WIDTH)
        self.decoder = nn.Linear(_LATENT_DIM + n_time + n_lead, width)
        self.residual, self.head = nn.Linear(width, width), QuantileHead(width)
        self.linear_origin = zeroed(nn.Linear(n_origin + n_time, len(DECAY_RATES)))
        self.linear_lead = zeroed(nn.Linear(n_lead, 1))

    @torch.no_grad()
    def start_from(self, pretrained: "MemoryODE", n_shared: int) -> None:
        """Take the weights of a member that reads no u, and zeros for the inputs that it lacks.

        `n_shared` counts the features at the origin that both read, which come first after u.
        """
        n_time, n_lead = self.field.inner.in_features - _LATENT_DIM, self.linear_lead.in_features
        at_origin, states = [*range(n_time, n_time + n_shared)], [*range(_LATENT_DIM)]
        columns = {
            "encoder.weight": at_origin,
            "linear_origin.weight": at_origin,
            "field.inner.weight": states,
            "decoder.weight": [*states, *range(_LATENT_DIM + n_time, self.decoder.in_features)],
            "linear_lead.weight": [*range(n_lead)],
        }
        for name, weight in self.named_parameters():
            source = pretrained.get_parameter(name)
            if name in columns:
                weight.zero_()[:, columns[name]] = source[:, : len(columns[name])]
            else:
                weight.copy_(source)

    def forward(self, windows: Windows[Tensor]) -> Tensor:
        """(batch, the memory's leads, targets, levels), in the windows' units."""
        memory = windows.memory
        assert memory is not None
        slot, n_targets = memory.slots(windows.lead.shape[1]).long(), memory.units.values.shape[1]
        at_leads = windows.future_feat.map(
            lambda u: u.gather(1, slot[..., None].expand(-1, -1, u.shape[-1]))
        )
        drives = map(self._drive, (windows.future_feat_grid, at_leads, memory.time_feat))
        inputs = [windows.lead.gather(1, slot), *drives]
        if n_targets > 1:
            inputs = [part.repeat_interleave(n_targets, 0) for part in inputs]
        local = self.local_quantiles(
            memory.origin_feat.select(self.origin_blocks).flatten(0, 1),
            memory.lead_feat.values.transpose(1, 2).flatten(0, 1),
            self.codes[self.code_index(memory.series)].expand(-1, n_targets, -1).flatten(0, 1),
            *inputs,
        )
        loc, scale, floor = (memory.units[name][:, None] for name in ("loc", "scale", "floor"))
        local = local.unflatten(0, (-1, n_targets)).transpose(1, 2)
        return loc + scale * (floored(local, floor) if self.training else local).sinh()

    def local_quantiles(
        self,
        origin: Tensor,
        lead_feat: Tensor,
        code: Tensor,
        lead: Tensor,
        on_grid: Tensor,
        at_leads: Tensor,
        at_origin: Tensor,
    ) -> Tensor:
        """(batch, leads, levels) of one target each, before the sinh. The last three are u."""
        origin = _padded(origin, self.encoder.in_features - at_origin.shape[-1])
        origin = torch.cat([at_origin, origin], -1)
        lead_feat = _padded(lead_feat, self.linear_lead.in_features)
        context = self.encoder(origin) + code
        steps = on_grid.new_ones(on_grid.shape[:2])
        path = self.solver.solve(self.field, self.initial_state(gelu(context)), steps, on_grid)
        inputs = torch.cat([_interpolated(path, lead), at_leads, lead_feat], -1)
        hidden = gelu(self.decoder(inputs) + context[:, None])
        decay = torch.exp((1 - lead[..., None]) * constant(DECAY_RATES, lead))
        linear = self.linear_lead(lead_feat) + decay @ self.linear_origin(origin)[..., None]
        output: Tensor = linear + self.head(hidden + gelu(self.residual(hidden)))
        return output.clamp(-MAX_OUTPUT, MAX_OUTPUT)

    def code_index(self, series: Tensor) -> Tensor:
        """In training some series count as unseen."""
        series = series.long() * (len(self.codes) > 1)
        if self.training and len(self.codes) > 1:
            series = series * (torch.rand_like(series, dtype=torch.float32) > _CODE_DROPOUT)
        return series

    def _drive(self, features: FeatureTable[Tensor]) -> Tensor:
        blocks = [features.values[..., :0], *(features[name] for name in self.time_blocks)]
        return DRIVE_GAIN * torch.cat(blocks, -1).clamp(-INPUT_LIMIT, INPUT_LIMIT)


def floored(quantiles: Tensor, floor: Tensor) -> Tensor:
    """For training: raised to the floor, but for a leak."""
    return quantiles + (1 - FLOOR_LEAK) * (floor - quantiles).relu()


def _padded(features: Tensor, width: int) -> Tensor:
    return pad(features.clamp(-INPUT_LIMIT, INPUT_LIMIT), (0, width - features.shape[-1]))


def _interpolated(path: Tensor, lead: Tensor) -> Tensor:
    """The state at each lead, which is linear within an Euler step, and is held after the last."""
    points = torch.arange(path.shape[1], device=path.device)
    distance = (lead.clamp(max=path.shape[1] - 1)[..., None] - points).abs()
    return (1 - distance).relu() @ path
