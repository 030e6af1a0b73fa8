"""Codecs of a trained skorch net, and the device that it opens on."""

import copy
from typing import Any

import numpy as np
import torch
from skorch.history import History
from torch import nn

from skode.models.latent_ode._stages import Stages
from skode.saving._codecs import Codec, DataclassCodec, Fields, ValueCodec, expect
from skode.training._batches import DeviceDataset
from skode.training._net import SkorchNet
from skode.training._trainer import Trainer


def available_device(device: Any) -> Any:
    """The device, or "auto" if this machine lacks it. What names no device stays as it is."""
    try:
        wanted = torch.device(device)
    except (RuntimeError, TypeError):
        return device
    present = torch.accelerator.current_accelerator(check_available=True)
    is_present = present is not None and wanted.type == present.type
    is_usable = is_present and (wanted.index or 0) < torch.accelerator.device_count()
    return device if wanted.type == "cpu" or is_usable else "auto"


class DeviceDataclassCodec(DataclassCodec):
    """A dataclass with a `device`."""

    def decode(self, fields: Fields) -> Any:
        return super().decode(fields | {"device": available_device(fields["device"])})


def _encode_net(net: SkorchNet) -> tuple[Any, ...]:
    """What training left. The optimiser's state was dropped when it ended."""
    stages = dict(net.callbacks_).get("stages")
    return (
        *(net.module_, net.history, stages if isinstance(stages, Stages) else None),
        *(net.criterion_.power, net.criterion_.kl_weight),
        *(net.max_epochs, net.batch_size, net.lr, net.max_grad_norm, net.device, net.verbose),
    )


def _decode_net(
    module: Any,
    history: Any,
    stages: Any,
    loss_power: int,
    kl_weight: float,
    max_epochs: int,
    batch_size: int,
    lr: float,
    max_grad_norm: float | None,
    device: str,
    verbose: int,
) -> SkorchNet:
    trainer = Trainer(
        max_epochs,
        batch_size,
        lr,
        max_grad_norm=max_grad_norm,
        callbacks=[] if stages is None else [("stages", copy.copy(expect(stages, Stages)))],
        device=available_device(device),
        verbose=verbose,
    )
    # With no data the trainer only initialises the net, which resets its callbacks.
    nothing = DeviceDataset(np.empty(0), np.empty(0), trainer.device)
    net = trainer.train(expect(module, nn.Module).eval(), nothing, nothing, None)
    for _, callback in trainer.callbacks:
        callback.cutoffs_ = stages.cutoffs_
        callback.modules_ = [earlier.to(trainer.device) for earlier in stages.modules_]
    net.history = expect(history, History)
    net.criterion_.power, net.criterion_.kl_weight = loss_power, kl_weight
    return net


def _decode_stages(n_stages: int, given_cutoffs: Any, cutoffs: Any, modules: Any) -> Stages:
    stages = Stages(n_stages, given_cutoffs)
    stages.cutoffs_, stages.modules_ = cutoffs, expect(modules, list)
    return stages


NETS: dict[str, Codec] = {
    "Net": ValueCodec(SkorchNet, _encode_net, _decode_net),
    "History": ValueCodec(
        History, lambda h: [list(h)], lambda epochs: History(expect(epochs, list))
    ),
    "Stages": ValueCodec(
        Stages, lambda s: (s.n_stages, s.cutoffs, s.cutoffs_, s.modules_), _decode_stages
    ),
}
