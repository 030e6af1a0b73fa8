import os

import pytest
import torch

from tests import seeds

# The tests run in several processes, whose threads would only wait for each other.
torch.set_num_threads(1)
os.environ["OMP_NUM_THREADS"] = "1"


def pytest_addoption(parser):
    parser.addoption(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help="shift the seeds of the simulated tables, the models and hypothesis (default: 0)",
    )


def pytest_configure(config):
    seed = config.getoption("seed")
    if seed < 0:
        raise pytest.UsageError(f"--seed={seed} must be zero or more.")
    # The tests' own seeds are below 1000, so two values of --seed have none in common.
    seeds.offset = 1000 * seed


def pytest_report_header(config):
    return f"seed: {config.getoption('seed')}"


@pytest.fixture(autouse=True)
def _seed_torch():
    torch.manual_seed(seeds.shifted(0))
