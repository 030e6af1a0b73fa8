import numpy as np
import torch

from benchmarks.pretraining.__main__ import examples, loss, train
from skode.models.latent_ode._pretrained import pretrained_member, untrained_member
from skode.solve._solver import Solver
from tests.seeds import generator


def test_the_shipped_weights_suit_the_present_features():
    """A change to a feature's values or order needs new weights."""
    rng = generator(1)
    tables = [examples(rng) for _ in range(40)]
    batch = [torch.from_numpy(np.concatenate(part)).float() for part in zip(*tables, strict=True)]
    shipped, untrained = (make(Solver("euler")) for make in (pretrained_member, untrained_member))
    assert loss(shipped, batch) < 0.75 * loss(untrained, batch)


def test_a_seed_fixes_the_weights():
    first, again, other = (train(2, 40, seed).encoder.weight for seed in (0, 0, 1))
    assert torch.equal(first, again)
    assert not torch.equal(first, other)
