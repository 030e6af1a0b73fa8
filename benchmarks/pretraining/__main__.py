"""python -m benchmarks.pretraining: rebuilds the package's pretrained weights from a seed."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import save_file
from torch import Tensor

from benchmarks.pretraining.muon import Muon
from benchmarks.pretraining.simulation import simulate_table
from skode.forecasting.windows._history import SeriesHistory
from skode.forecasting.windows._instances import Instances
from skode.forecasting.windows._memory_features import MemoryBuilder
from skode.forecasting.windows._params import MAX_FUTURE_POINTS
from skode.forecasting.windows._spec import MemorySpec, TimeGrid
from skode.models.latent_ode._memory_ode import MemoryODE, floored
from skode.models.latent_ode._pretrained import ORIGIN_BLOCKS, SIZES, WEIGHTS, untrained_member
from skode.solve._solver import Solver
from skode.training._losses import pinball_loss

_ORIGINS, _LEADS = 80, 4  # of each table, and of each origin
_BATCH_SIZE, _PEAK_RATE, _WEIGHT_DECAY = 320, 3e-3, 0.05


def examples(rng: np.random.Generator) -> list[np.ndarray]:
    """Of one table: the two kinds of features, the lead, the floor and the target."""
    rows, periods, horizon = simulate_table(rng)
    history, length = SeriesHistory.of(rows), np.ptp(rows.time) + 1
    grid = TimeGrid.covering(horizon, MAX_FUTURE_POINTS)
    instances = Instances.sample(history, grid.span, (_ORIGINS, _LEADS), rng)
    series = instances.origins.series
    # The series are unrelated, so each has its own floor and usual scale.
    by_series = np.split(rows.targets[:, 0], np.flatnonzero(np.diff(rows.series)) + 1)
    position = np.searchsorted(np.unique(rows.series), series)
    floor = np.array([0 if values.min() >= 0 else -np.inf for values in by_series])[position]
    usual = np.array([_usual_scale(values, horizon) for values in by_series])[position]
    usual *= rng.lognormal(0, 0.7, len(usual))
    spec = MemorySpec.of(grid.span, length, list(periods), floor[:, None, None], 0)
    origins = replace(instances.origins, history=history.with_memory(spec))
    builder = MemoryBuilder(spec, origins, usual[:, None, None])
    origin, leads, units = builder.features(instances.at, builder.loc)
    parts = (
        _padded(origin.select(ORIGIN_BLOCKS)[:, 0], SIZES[0]),
        _padded(leads.values[:, :, 0], SIZES[2]),
        (instances.at - origins.time) / grid.spacing,
        units["floor"],
        builder.position(instances.targets)[..., 0],
    )
    pick = np.arange(_LEADS) % instances.at.shape[1]
    return [
        (part[:, pick] if k in (1, 2, 4) else part).astype(np.float16)
        for k, part in enumerate(parts)
    ]


def loss(member: MemoryODE, batch: list[Tensor]) -> Tensor:
    """The pinball loss before the sinh, which has the same quantiles and no heavy tails."""
    origin, lead_feat, lead, floor, target = batch
    no_drive = (
        lead.new_zeros(len(lead), *shape, 0) for shape in ([MAX_FUTURE_POINTS], [_LEADS], [])
    )
    quantiles = member.local_quantiles(origin, lead_feat, member.codes[0], lead, *no_drive)
    return pinball_loss(floored(quantiles, floor), target.nan_to_num())[~target.isnan()].mean()


def train(n_tables: int, n_steps: int, seed: int) -> MemoryODE:
    rng = np.random.default_rng(seed)
    torch.manual_seed(seed)
    tables = [examples(rng) for _ in range(n_tables)]
    data = [torch.from_numpy(np.concatenate(part)) for part in zip(*tables, strict=True)]
    member = untrained_member(Solver("euler"))
    matrices = [member.encoder.weight, member.decoder.weight, member.residual.weight]
    others = [p for p in member.parameters() if p not in set(matrices)]
    optimisers = [
        Muon(matrices, _PEAK_RATE, _WEIGHT_DECAY),
        torch.optim.AdamW(others, _PEAK_RATE, weight_decay=_WEIGHT_DECAY, fused=True),
    ]
    losses = []
    for step in range(1, n_steps + 1):
        rows = torch.randint(len(data[0]), (_BATCH_SIZE,))
        member.zero_grad()
        value = loss(member, [part.index_select(0, rows).float() for part in data])
        value.backward()
        torch.nn.utils.clip_grad_norm_(member.parameters(), 1, foreach=True)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _PEAK_RATE * min(
                30 * step / n_steps, 1 - step / n_steps
            )
            optimiser.step()
        losses.append(value.item())
        if step % 2000 == 0:
            print(f"step {step}: loss {np.mean(losses[-2000:]):.4f}", flush=True)
    return member


def _usual_scale(values: np.ndarray, horizon: int) -> float:
    lag = min(horizon, len(values) - 1)
    return float(np.abs(values[lag:] - values[: len(values) - lag]).mean()) or 1.0


def _padded(features: np.ndarray, width: int) -> np.ndarray:
    return np.pad(features, [(0, 0)] * (features.ndim - 1) + [(0, width - features.shape[-1])])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=18_000)
    parser.add_argument("--steps", type=int, default=22_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=WEIGHTS)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    member = train(arguments.tables, arguments.steps, arguments.seed)
    save_file({name: weight.half() for name, weight in member.state_dict().items()}, arguments.out)


if __name__ == "__main__":
    main()
