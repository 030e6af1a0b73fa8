"""What would make a GPU wait for its host. No GPU is needed to count it."""

import numpy as np
import pytest
import torch
from skorch.callbacks import Callback
from torch import nn

from skode import ODELSTMForecaster
from skode.nn._heads import NetOutput
from skode.training._batches import DeviceDataset
from skode.training._trainer import Trainer
from tests.models.latent_ode.batches import first_batch
from tests.seeds import generator
from tests.synchronisations import Reads
from tests.tables import meter


class Line(nn.Linear):
    def forward(self, x):
        return NetOutput(super().forward(x))


class LastLosses(Callback):
    def initialize(self):
        self.losses_ = []

    def on_batch_end(self, net, training=False, **_):
        self.losses_.append(
            net.history[-1, "batches", -1, "train_loss" if training else "valid_loss"]
        )


def reads_in_training(max_epochs, callbacks=None):
    x = generator(0).normal(size=(200, 1))
    dataset = DeviceDataset(x, 2 * x, "cpu")
    torch.manual_seed(0)
    with Reads() as reads:
        trainer = Trainer(max_epochs, batch_size=10, lr=0.01, callbacks=callbacks, device="cpu")
        net = trainer.train(Line(1, 1), dataset, dataset, None)
    assert np.diff(net.history[:, "train_loss"]).max() < 0
    assert {type(loss) for loss in net.history[-1, "batches", :, "train_loss"]} == {float}
    return reads.count


def test_an_epoch_reads_nothing_but_its_losses_and_the_members_at_its_end():
    assert reads_in_training(4) - reads_in_training(3) == 2


def test_a_users_callback_finds_each_batchs_loss_as_a_number():
    callback = LastLosses()
    assert reads_in_training(2, [callback]) > 50
    assert [type(loss) for loss in callback.losses_] == [float] * 50


@pytest.mark.parametrize("parameters", [{}, {"estimator": ODELSTMForecaster}])
def test_an_ensembles_gradient_needs_no_value_on_the_host(parameters):
    module, criterion, (windows, target) = first_batch(*meter(days=6), **parameters)
    module, windows = module.to("meta").train(), windows.map(lambda part: part.to("meta"))
    criterion.train()(module(windows), target.to("meta")).backward()
    assert all(parameter.grad.is_meta for parameter in module.parameters())
