import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skode.solve._activations import ACTIVATIONS, activate
from skode.solve._matmul import multiply_add
from tests.seeds import generator


@numba.njit
def compiled_activate(values, activation):
    activate(values, activation)


@numba.njit
def compiled_multiply_add(out, a, b, rows, inner, columns, transpose_a):
    multiply_add(out, out, a, b, rows, inner, columns, transpose_a)


@pytest.mark.parametrize(
    ("name", "exact"),
    [
        ("tanh", np.tanh),
        ("relu", lambda x: np.maximum(x, 0)),
        ("elu", lambda x: np.where(x > 0, x, np.expm1(np.minimum(x, 0)))),
    ],
)
def test_activations_are_exact_to_single_precision(name, exact):
    magnitudes = np.geomspace(1e-20, 1e20, 20_001)
    x = np.concatenate([magnitudes, -magnitudes, np.linspace(-20, 20, 20_001), [np.nan]])
    values = x.astype(np.float32)
    expected = exact(values.astype(float))
    compiled_activate(values, ACTIVATIONS.index(name))
    assert_allclose(values, expected, rtol=6e-7)


@pytest.mark.parametrize("transpose_a", [False, True])
@pytest.mark.parametrize("columns", range(8, 65, 8))
def test_the_product_matches_numpy_at_every_split_into_blocks(columns, transpose_a):
    rng = generator(0)
    a, b, out = (rng.normal(size=shape) for shape in [(12, 5), (5, columns), (12, columns)])
    expected = out + a @ b
    stored = (a.T if transpose_a else a).flatten()
    compiled_multiply_add(out.ravel(), stored, b.ravel(), 12, 5, columns, transpose_a)
    assert_allclose(out, expected, atol=1e-12)
