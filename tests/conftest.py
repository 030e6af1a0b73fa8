import os

import pytest
import torch

# The tests run in several processes, whose threads would only wait for each other.
torch.set_num_threads(1)
os.environ["OMP_NUM_THREADS"] = "1"


@pytest.fixture(autouse=True)
def _seed_torch():
    torch.manual_seed(0)
