"""The member that no fit changes. `benchmarks/pretraining` trains it on simulated series alone.

Having learned nothing of the user's data, it does not pull a series back to the range of `fit`.
The fitted memory members start from its weights.
"""

from pathlib import Path

import torch
from safetensors.torch import load_file

from skode.models.latent_ode._memory_ode import MemoryODE
from skode.solve._solver import Solver

WEIGHTS = Path(__file__).with_name("pretrained.safetensors")
ORIGIN_BLOCKS = ("memory", "sampling", "seasons")
SIZES = (56, 0, 44)  # with three seasons
WIDTH = 160


def untrained_member(solver: Solver) -> MemoryODE:
    return MemoryODE(ORIGIN_BLOCKS, (), SIZES, (1, 1), WIDTH, solver)


def pretrained_member(solver: Solver) -> MemoryODE:
    with torch.device("meta"):
        member = untrained_member(solver)
    with torch.device("cpu"):
        member.load_state_dict(load_file(WEIGHTS), assign=True)
    return member.float().requires_grad_(False)
