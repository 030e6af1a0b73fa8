"""A file in which one layer, parameter or column has another size is refused as it opens."""

import numpy as np
import pytest

import skode
from tests.saving import files
from tests.saving.keep import folder_of

WITH_NETWORKS = [
    *("latent_ode", "latent_ode_five_targets", "ode_lstm", "ode_lstm_paper_ode_rnn"),
    *("progressive", "ode", "lstm", "dnn", "pretrained"),
]


def grown(array, axis, by=3):
    return np.pad(array, [(0, by * (k == axis)) for k in range(array.ndim)])


def resized_layers(document, arrays):
    """Each layer with more inputs, and with more outputs, so that it is whole in itself."""
    stages = [
        module for stages in files.fields_of(document, "Stages") for module in stages["modules"]
    ]
    for position, entry in enumerate(document["objects"]):
        fields = entry["fields"]
        if entry["kind"] == "linear":
            weight, bias = (part["array"] for part in fields["weights"])
            if not any(holds(document, stage, position) for stage in stages):
                yield {weight: grown(arrays[weight], 1)}
                yield {name: grown(arrays[name], 0) for name in (weight, bias)}
        elif entry["kind"] in ("lstm_cell", "rnn_cell"):
            names = [part["array"] for part in fields["weights"]]
            n_gates = len(arrays[names[1]]) // arrays[names[1]].shape[1]
            wider = {name: grown(arrays[name], 0, 3 * n_gates) for name in names}
            yield wider | {names[1]: grown(wider[names[1]], 1)}


def holds(document, value, position):
    if isinstance(value, list):
        return any(holds(document, item, position) for item in value)
    if not isinstance(value, dict) or "object" not in value:
        return False
    parts = list(document["objects"][value["object"]]["fields"].values())
    return value["object"] == position or holds(document, parts, position)


@pytest.mark.parametrize("name", WITH_NETWORKS)
def test_a_layer_of_another_size_is_refused(name, path):
    document, arrays = files.read(folder_of(2) / f"{name}.skode")
    changes = list(resized_layers(document, arrays))
    assert len(changes) >= 6
    for changed in changes:
        files.write(path, document, arrays | changed)
        with pytest.raises(ValueError, match="is cut short or damaged"):
            skode.load(path)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", ["latent_ode", "ode_lstm", "progressive", "nert", "imputer"])
def test_every_linear_layer_with_more_inputs_is_refused_in_either_format(version, name, path):
    document, arrays = files.read(folder_of(version) / f"{name}.skode")
    weights = [layer["weights"][0]["array"] for layer in files.fields_of(document, "linear")]
    files.write(path, document, arrays | {name: grown(arrays[name], 1) for name in weights})
    with pytest.raises(ValueError, match="is cut short or damaged"):
        skode.load(path)


def test_a_field_of_an_earlier_stage_is_checked_too(path):
    document, arrays = files.read(folder_of(2) / "progressive.skode")
    fields = files.fields_of(document, "GrowingField")
    assert len(fields) > 1
    for field in fields:
        weight = document["objects"][field["outer"]["object"]]["fields"]["weights"][0]["array"]
        files.write(path, document, arrays | {weight: grown(arrays[weight], 1)})
        with pytest.raises(ValueError, match="the weight of layer"):
            skode.load(path)


@pytest.mark.parametrize(
    ("column", "change"),
    [
        ("time", lambda time: time[:-1]),
        ("targets", lambda targets: grown(targets, 0)),
        ("covariates", lambda covariates: grown(covariates, 1)),
        ("series", lambda series: series - 5),
        ("series", lambda series: series + 10**9),
    ],
)
def test_a_history_that_does_not_fit_is_refused(column, change, path):
    document, arrays = files.read(folder_of(2) / "latent_ode.skode")
    name = files.fields_of(document, "Rows")[0][column]["array"]
    files.write(path, document, arrays | {name: change(arrays[name])})
    with pytest.raises(ValueError, match="is cut short or damaged"):
        skode.load(path)
