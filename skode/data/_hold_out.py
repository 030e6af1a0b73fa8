"""Which rows are held out for validation: an eighth, by one of three rules."""

import numpy as np

HELD_OUT_EVERY = 8
_GOLDEN = (5**0.5 - 1) / 2


def irregular_blocks(n_rows: int, length: int) -> np.ndarray:
    """A mask of blocks of `length` rows, which do not fall on one phase of a season."""
    group, block = np.divmod(np.arange(n_rows) // length, HELD_OUT_EVERY)
    return block == np.floor(HELD_OUT_EVERY * ((group + 1) * _GOLDEN % 1))


def regular_blocks(n_rows: int, length: int) -> np.ndarray:
    """A mask of evenly spaced blocks of `length` rows. The first rows are never among them."""
    return np.arange(n_rows) // length % HELD_OUT_EVERY == HELD_OUT_EVERY // 2


def random_split(order: np.ndarray, limit: int, seed: int) -> list[np.ndarray]:
    """The held-out rows, at most `limit`, and the others, for rows that have no time."""
    shuffled = np.random.default_rng(seed).permutation(order)
    return np.split(shuffled, [min(len(order) // HELD_OUT_EVERY, limit)])
