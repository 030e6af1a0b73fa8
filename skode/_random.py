"""Seeds."""

from numbers import Integral
from typing import Any

import numpy as np


def seed_of(random_state: Any) -> int:
    """A seed, taken from fresh entropy and not from the global state if none is given.

    It has at most the 64 bits that torch and CatBoost take. sktime hands out seeds of 256.
    """
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**31))
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state) % 2**64
    raise ValueError(
        f"random_state={random_state!r} must be None, a whole number from zero up, or a NumPy "
        "generator."
    )
