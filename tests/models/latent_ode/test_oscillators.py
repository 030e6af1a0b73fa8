import math

import pytest
import torch

from skode.models.latent_ode._oscillators import find_frequencies
from tests.seeds import shifted

TIME = torch.linspace(-1, 0, 32)[None]
PENALTY = 1e-3 * torch.eye(7)  # a trend and two oscillators


def cycles_in(values, weight=None):
    weight = torch.ones_like(values) if weight is None else weight
    omega = find_frequencies(TIME, values[..., None], weight[..., None], PENALTY)
    return (omega[0] / (2 * math.pi)).tolist()


@pytest.mark.parametrize("cycles", [(1.6, 4.9), (2.3, 9.1), (5.4, 7.7)])
def test_two_waves_are_found_on_a_trend_and_past_holes(cycles):
    values = 3 * TIME + sum(torch.sin(2 * math.pi * count * TIME + 1) for count in cycles)
    weight = torch.ones_like(values)
    values[0, 5::9], weight[0, 5::9] = 20, 0
    assert cycles_in(values, weight) == pytest.approx(cycles, abs=0.05)


def test_rounding_does_not_choose_the_rates_of_a_flat_history():
    noise = 1e-7 * torch.randn(TIME.shape, generator=torch.Generator().manual_seed(shifted(0)))
    assert cycles_in(noise) == pytest.approx([1, 1], abs=1e-3)
