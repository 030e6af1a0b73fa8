"""The seeds of the suite, all of which `pytest --seed N` shifts.

A test takes its random numbers from `generator` and its `random_state` from `shifted`. One that
passes under some values of N only passes by luck. A known fault is kept as an `xfail` with fixed
seeds of its own, and the kept files of `tests/saving` are not shifted.
"""

import hypothesis
import numpy as np

offset = 0  # set by conftest.py before any test module is imported


def shifted(seed):
    return seed + offset


def generator(seed):
    return np.random.default_rng(shifted(seed))


def examples(count, **settings):
    """Have hypothesis try `count` examples, the same ones at every run with the same `--seed`."""

    def decorate(test):
        fixed = {"derandomize": True, "deadline": None, "database": None}
        test = hypothesis.settings(max_examples=count, **fixed, **settings)(test)
        return hypothesis.seed(offset)(test) if offset else test

    return decorate
