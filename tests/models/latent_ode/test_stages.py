import math
from types import SimpleNamespace

import torch

from skode.data._windows import FeatureTable, Windows
from skode.models.latent_ode._stages import Stages, low_pass


def test_the_filter_passes_a_trend_and_halves_a_wave_at_its_cutoff():
    time = torch.rand(1, 2000).sort().values * 100
    weight = (torch.rand(1, 2000, 1) > 0.3).float()
    trend, wave = 0.1 * time[..., None], torch.sin(2 * math.pi * time / 10)[..., None]
    smooth = low_pass(torch.where(weight > 0, trend + wave, 1e3), weight, time, 10)
    assert (smooth - trend - wave / 2)[:, 200:-200].abs().mean() < 0.04


def test_no_target_crosses_the_origin_into_the_history():
    module = torch.nn.Module()
    module.linear, history, smoothed = None, torch.randn(2, 8, 2) * torch.tensor([1, 0]), []
    for target in (torch.zeros(2, 4, 1), torch.full((2, 4, 1), 100.0)):
        stages = Stages(2, [6.0]).initialize()
        stages.starts_, stages.n_batches_ = [0, 1], 1
        lead = torch.arange(1.0, 5).expand(2, -1)
        past = FeatureTable(
            history.clone(), {"target": slice(1), "time_since_observed": slice(1, 2)}
        )
        windows = Windows(past, torch.ones(2, 8), torch.full((2,), 8), None, lead, *[None] * 4)
        stages.on_batch_begin(
            SimpleNamespace(module_=module, max_epochs=2), (windows, target), training=True
        )
        smoothed.append(past.values)
    assert torch.equal(*smoothed)
    assert smoothed[0][..., 0].diff().std() < 0.6 * history[..., 0].diff().std()
    torch.testing.assert_close(target, torch.full_like(target, 100), rtol=1e-3, atol=0)
