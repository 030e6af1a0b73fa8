import numpy as np
import pytest
import torch

from skode.data._windows import FeatureTable


@pytest.fixture(params=[np.asarray, torch.from_numpy], ids=["numpy", "torch"])
def table(request):
    blocks = {"a": [np.array([[1.0]]), np.array([[2.0]])], "empty": [], "b": [np.array([[3.0]])]}
    return FeatureTable.of(blocks | {"c": [np.array([[4.0, 5.0]])]}).map(request.param)


def test_a_block_is_found_by_its_name(table):
    assert [table[name].tolist() for name in table.blocks] == [[[1, 2]], [[]], [[3]], [[4, 5]]]
    assert table.width == 5


@pytest.mark.parametrize(
    ("names", "expected"),
    [(["a", "empty", "b"], [1, 2, 3]), (["c", "a"], [4, 5, 1, 2]), (["empty"], []), ([], [])],
)
def test_blocks_are_selected_in_the_order_named(table, names, expected):
    assert table.select(names).tolist() == [expected]
