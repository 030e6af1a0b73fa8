"""CatBoost's trees, by way of its JSON.

CatBoost trusts the sizes in a model that it reads. So the file holds just the numbers, and the JSON
is written here from those, once they are checked.
"""

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from skode.saving._codecs import ValueCodec, expect, vector

_NAN_TREATMENTS = ("AsIs", "AsFalse", "AsTrue")
_MAX_DEPTH = 16


def _encode(trees: Any) -> tuple[Any, ...]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trees.json")
        trees.save_model(str(path), "json")
        model = json.loads(path.read_bytes())
    features, grown = model["features_info"]["float_features"], model["oblivious_trees"]
    splits = [[split["split_index"] for split in tree["splits"] or ()] for tree in grown]
    scale, (bias,) = model["scale_and_bias"]
    return (
        [feature["borders"] or [] for feature in features],
        [feature["nan_value_treatment"] for feature in features],
        splits,
        np.array([value for tree in grown for value in tree["leaf_values"]], float),
        float(scale),
        float(bias),
    )


def _decode(borders: Any, nan_as: Any, splits: Any, leaves: Any, scale: float, bias: float) -> Any:
    """A split is a position among all the `borders`, and a tree of d splits has 2^d `leaves`."""
    from catboost import CatBoostRegressor

    features = [_feature(k, *pair) for k, pair in enumerate(zip(borders, nan_as, strict=True))]
    n_borders = sum(len(feature["borders"]) for feature in features)
    depths = [len(expect(tree, list)) for tree in splits]
    if max(depths) > _MAX_DEPTH or np.shape(leaves) != (sum(2**depth for depth in depths),):
        raise ValueError("the trees do not match their leaves")
    by_tree = np.split(vector(leaves), np.cumsum(2 ** np.array(depths))[:-1])
    model = {
        "model_info": {},
        "features_info": {"float_features": features},
        "oblivious_trees": [_tree(*pair, n_borders) for pair in zip(splits, by_tree, strict=True)],
        "scale_and_bias": [float(scale), [float(bias)]],
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trees.json")
        path.write_text(json.dumps(model, allow_nan=False))
        return CatBoostRegressor().load_model(str(path), "json")


def _feature(position: int, borders: Any, nan_as: str) -> dict[str, Any]:
    if nan_as not in _NAN_TREATMENTS:
        raise ValueError(f"the trees cannot take NaN {nan_as!r}")
    return {
        "feature_index": position,
        "flat_feature_index": position,
        "borders": [float(border) for border in borders],
        "has_nans": nan_as != "AsIs",
        "nan_value_treatment": nan_as,
    }


def _tree(splits: list[Any], leaves: np.ndarray, n_borders: int) -> dict[str, Any]:
    if not all(type(split) is int and 0 <= split < n_borders for split in splits):
        raise ValueError("a tree splits at a border that does not exist")
    return {
        "splits": [{"split_index": split} for split in splits],
        "leaf_values": leaves.astype(float).tolist(),
    }


TREES = ValueCodec("catboost:CatBoostRegressor", _encode, _decode)
