import numpy as np
import pytest
import torch
from scipy import stats
from sklearn.metrics import mean_pinball_loss

from skode.stats._quantiles import QUANTILE_LEVELS, interpolate_quantiles, pinball_loss
from skode.training import _losses


def test_any_level_of_a_logistic_distribution_is_read_exactly():
    known, asked = stats.logistic(3, 2), np.array([1e-4, 0.01, 0.025, 0.5, 0.77, 0.9995])
    quantiles = known.ppf(QUANTILE_LEVELS)[None]
    np.testing.assert_allclose(interpolate_quantiles(quantiles, asked)[0], known.ppf(asked))


def test_each_row_may_have_its_own_levels():
    quantiles = np.array([QUANTILE_LEVELS, np.multiply(QUANTILE_LEVELS, 10)])
    found = interpolate_quantiles(quantiles, np.array([[0.2], [0.9]]))
    np.testing.assert_allclose(found, [[0.2], [9.0]])


def test_the_pinball_loss_is_that_of_scikit_learn():
    quantiles = stats.norm.ppf(QUANTILE_LEVELS)
    by_level = zip(quantiles, QUANTILE_LEVELS, strict=True)
    expected = np.mean([mean_pinball_loss([0.7], [q], alpha=p) for q, p in by_level])
    assert pinball_loss(quantiles, np.array(0.7)) == pytest.approx(expected)
    in_torch = _losses.pinball_loss(torch.tensor(quantiles), torch.tensor(0.7))
    assert in_torch.item() == pytest.approx(expected)
