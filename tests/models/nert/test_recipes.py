import numpy as np
import pandas as pd
import pytest
import torch
from skorch.callbacks import Callback

from skode import NeRTImputer, NeRTRegressor
from skode.data._rows import Rows
from skode.models.nert._model import _held_out
from tests.seeds import generator, shifted
from tests.tables import holed, mae, sensors


@pytest.mark.parametrize(
    ("experiment", "code", "fourier", "periodic"),
    [
        ("illness", 50, 10, 100),
        ("etth1", 50, 30, 200),
        ("etth2", 10, 30, 200),
        ("traffic", 30, 10, 50),
    ],
)
def test_the_layers_have_the_widths_of_tables_9_and_17(experiment, code, fourier, periodic):
    network = NeRTImputer.from_paper(experiment, max_epochs=0).fit(sensors(days=2)).net_.module_

    def shapes(*layers):
        return [(layer.in_features, layer.out_features) for layer in layers]

    assert shapes(*network.periodic_decoder.layers, network.head.periodic) == [
        (fourier + code, periodic),
        *[(periodic, periodic)] * 3,
        (periodic, 1),
    ]
    assert shapes(*network.scale_decoder.layers, network.head.scale) == [
        (fourier + 2 * code, 10),
        (10, 1),
    ]
    assert shapes(*network.time_embedding[::2]) == [(4, 10), (10, code)]
    assert "fourier_features.delta" not in dict(network.named_parameters())


def test_validation_on_cells_leaves_no_stretch_of_time_untrained():
    rows = Rows(np.zeros(4000, int), np.arange(4000.0), np.ones((4000, 7)), np.ones((4000, 0)))
    cells, blocks = (_held_out(rows, kind, True, shifted(0)) for kind in ("cells", "blocks"))
    assert (cells.mean(), blocks.mean()) == pytest.approx((1 / 16, 1 / 8), abs=0.01)
    assert not cells.all(1).any()
    assert blocks.all(1).sum() == blocks.any(1).sum()


def test_the_model_for_tables_learns_to_fill():
    times = pd.date_range("2020-01-07", periods=150, freq="7D")
    wave = np.sin(2 * np.pi * times.day_of_year.to_numpy() / 365)
    truth = pd.DataFrame(np.outer(wave, [1, -2, 3]) + generator(0).normal(0, 0.02, (150, 3)), times)
    trained, untrained = (
        NeRTImputer.from_paper("illness", max_epochs=n, random_state=shifted(0)).fit_transform(
            holed(truth)
        )
        for n in (25, 0)
    )
    assert mae(trained, truth) < 0.3 * mae(untrained, truth)


def test_the_authors_optimiser_is_plain_adam_on_all_cells():
    y = sensors(days=3)["a"]
    settings = {"schedule": "constant", "batch_size": 10**5, "lr": 1e-3, "random_state": shifted(0)}

    class Record(Callback):
        def on_epoch_end(self, net, dataset_train, **_):
            found.extend([dataset_train, net.history[-1, "batches", :, "train_loss"]])

    found = []
    NeRTRegressor.from_paper(max_epochs=1, callbacks=[Record()], **settings).fit(
        y.to_frame()[[]], y
    )
    start = NeRTRegressor.from_paper(max_epochs=0, **settings).fit(y.to_frame()[[]], y)
    (data, losses), network = found, start.net_.module_
    adam = torch.optim.Adam(network.parameters(), 1e-3)
    assert len(losses) == 10
    for recorded in losses:
        adam.zero_grad()
        loss = (network(data.inputs).point - data.target).square().mean()
        assert loss.item() == pytest.approx(recorded, rel=1e-4)
        loss.backward()
        adam.step()


@pytest.mark.parametrize(
    "parameters",
    [
        {"experiment": "ili"},
        {"validation": "rows"},
        {"fourier_dim": 0},
        {"schedule": "step"},
        {"weight_decay": -1},
    ],
)
def test_a_bad_setting_is_named(parameters):
    with pytest.raises(ValueError, match=f"{next(iter(parameters))}="):
        NeRTImputer.from_paper(**parameters).fit(sensors(days=2))
