import numpy as np
import pytest

from skode import NeRTImputer, as_forecaster, as_transformer
from skode.baselines import CatBoost
from tests.tables import holed, meter, quick, quick_nert

X, y = meter(days=4)


def forecast(forecaster):
    return forecaster.fit(y, X).predict([1, 2])


def fills(transformer):
    return transformer.fit_transform(holed(y))


@pytest.mark.parametrize(
    ("model", "answer"),
    [
        (as_forecaster(quick(linear_start=False)), forecast),
        (as_transformer(quick_nert(NeRTImputer, linear_start=False)), fills),
        (CatBoost(iterations=5, depth=2), forecast),
    ],
    ids=["forecaster", "transformer", "catboost"],
)
def test_sktimes_seeds_of_256_bits_decide_the_model(model, answer):
    name = next(name for name in model.get_params() if name.endswith("random_state"))
    seeds = [2**256 - 1, 2**256 - 1, 2**255 + 7]
    first, again, other = (answer(model.clone().set_params(**{name: seed})) for seed in seeds)
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)
    assert np.isfinite(answer(model.clone().set_random_state(0, self_policy="new"))).all()


@pytest.mark.parametrize(
    "model", [as_forecaster(quick(random_state=None)), as_transformer(NeRTImputer())], ids=type
)
def test_an_adapter_is_not_tagged_deterministic(model):
    assert model.get_tag("property:randomness") == "stochastic"
