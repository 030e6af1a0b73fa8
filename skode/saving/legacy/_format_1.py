"""The migration from format 1 to format 2.

Format 1 stored functions, found features by their offsets, and had other names. The steps below
work on its names, and the renaming comes last. An object that nothing refers to afterwards stays in
the list, where the reader never builds it.
"""

from typing import Any

import numpy as np

from skode.forecasting.windows._lag_order import in_feature_order
from skode.saving._codecs import Fields
from skode.saving.legacy._format_1_names import RENAMED, RENAMED_IN_ESTIMATORS

Objects = list[dict[str, Any]]


def migrate(document: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    objects = document["objects"]
    for kind, step in _STEPS.items():
        for entry in [entry for entry in objects if entry["kind"] == kind]:
            step(entry["fields"], objects)
    kinds = dict(pair.split(":") for pair in RENAMED)
    for entry in objects:
        old = entry["kind"]
        entry["kind"] = kinds.get(old, old)
        pairs = RENAMED.get(f"{old}:{entry['kind']}", "")
        names = dict(pair.split(":") for pair in f"{pairs} {RENAMED_IN_ESTIMATORS}".split())
        entry["fields"] = {names.get(name, name): part for name, part in entry["fields"].items()}


def _design(design: Fields, objects: Objects) -> None:
    """Three switches become a list of blocks, and the order of the lagged levels is stored."""
    lifetime = design.pop("lifetime")
    is_used = {
        "calendar": True,
        "level": design.pop("shows_level"),
        "age": lifetime is not None,
        "lags": True,
        "covariates": True,
        "last_values": True,
        "lagged_levels": True,
        "expanding_stats": design.pop("shows_mean"),
    }
    context, lags = _fields(design["context"], objects), _fields(design["lags"], objects)["items"]
    level_lags = in_feature_order([context["count"] * context["spacing"], *lags])
    design["blocks"] = _add(objects, "tuple", items=[name for name in is_used if is_used[name]])
    design["level_lags"] = _add(objects, "tuple", items=list(level_lags))
    design["typical_length"] = lifetime or 1.0  # read only by the block "age"


def _forecaster(forecaster: Fields, objects: Objects) -> None:
    """The plan is divided between the spec and the predictor, and a net is its own model."""
    plan = _fields(forecaster.pop("plan"), objects)
    is_static = _fields(forecaster["units"], objects)["is_static"]
    spec = _fields(plan["design"], objects)
    spec.update(horizon=plan["horizon"], periods=plan["periods"], is_static=is_static)
    forecaster.update(spec=plan["design"], cold_start_error=plan["doubt"])
    if _kind(forecaster["model"], objects) == "WindowNet":
        forecaster["model"] = _fields(forecaster["model"], objects)["net"]


def _units(units: Fields, objects: Objects) -> None:
    units.update(_fields(units.pop("scaler"), objects))
    del units["is_static"]


def _window_net(model: Fields, objects: Objects) -> None:
    """A latent ODE's counts of leading features become the names of the parts that read them."""
    net = _fields(model["net"], objects)
    stages = _fields(net["stages"], objects)["modules"] if net["stages"] else []
    for module in [net["module"], *stages]:
        if _kind(module, objects) == "LatentODE" and "wiring" in (ode := _fields(module, objects)):
            wiring = _fields(ode.pop("wiring"), objects)
            without = {"encoder": 2 * model["n_targets"], "field": 0, "decoder": 0}
            readers = [part for part, width in without.items() if wiring[part] > width]
            ode["covariates_to"] = _add(objects, "tuple", items=readers)
            ode.update(grid_step=wiring["knot_time"], reconstructs=bool(wiring["retraced"]))


def _two_way(two_way: Fields, objects: Objects) -> None:
    """The partial functions that fitted the backward model become fields of its config."""
    fit = _fields(two_way.pop("fit_backward"), objects)
    learn = _fields(fit["learn"], objects)
    reference = learn.get("recipe") or learn["owner"]
    recipe = _fields(reference, objects)
    encoder = _fields(recipe.pop("make_encoder"), objects)
    del recipe["grows"]
    recipe.update(encoder=encoder["kind"], encoder_dim=encoder.get("width"))
    recipe.update(n_stages=learn.get("n_stages"), cutoff_steps=learn.get("cutoffs"))
    two_way.update(config=reference, params=fit["request"], seed=fit["seed"])


def _arima_rule(rule: Fields, objects: Objects) -> None:
    """A tuple with None for a series without a model becomes a dict."""
    models = _fields(rule["models"], objects)["items"]
    codes = [code for code, model in enumerate(models) if model is not None]
    rule["models"] = _add(objects, "dict", keys=codes, values=[models[code] for code in codes])


def _trees(trees: Fields, objects: Objects) -> None:
    trees["linear"] = _fields(trees.pop("features"), objects)["linear"]


def _modulated(layers: Fields, objects: Objects) -> None:
    layers["sine"] = _kind(layers.pop("activation"), objects) == "sin_function"


def _drop_n_targets(fields: Fields, objects: Objects) -> None:
    del fields["n_targets"]


# In order: "Forecaster" reads a field that "Units" drops.
_STEPS = {
    "Design": _design,
    "Forecaster": _forecaster,
    "Units": _units,
    "WindowNet": _window_net,
    "TwoWay": _two_way,
    "ARIMARule": _arima_rule,
    "Trees": _trees,
    "Modulated": _modulated,
    "Oscillators": _drop_n_targets,
    "Stages": _drop_n_targets,
}


def _kind(reference: Any, objects: Objects) -> str:
    return objects[reference["object"]]["kind"]


def _fields(reference: Any, objects: Objects) -> Fields:
    return objects[reference["object"]]["fields"]


def _add(objects: Objects, kind: str, **fields: Any) -> dict[str, int]:
    objects.append({"kind": kind, "fields": fields})
    return {"object": len(objects) - 1}
