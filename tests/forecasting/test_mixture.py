import numpy as np
from scipy import stats

from skode.data._rows import Rows
from skode.forecasting._mixture import MemberErrors, Mixture
from skode.forecasting._recent import RecentRows
from skode.stats._quantiles import QUANTILE_LEVELS
from tests.seeds import generator

N, LENGTH = 4000, 100
NORMAL = stats.norm.ppf(QUANTILE_LEVELS)
LEAD = np.resize([1.0, 20.0], N)


def errors(bias=(0, 0, 0), spread=(1, 1, 1)):
    """Of three members' normal forecasts of standard normal targets."""
    quantiles = np.asarray(bias, float)[..., None] + np.multiply.outer(spread, NORMAL)
    quantiles = np.broadcast_to(quantiles, (N, 3, len(NORMAL)))[:, None]
    targets = generator(0).normal(size=(N, 1))
    return MemberErrors.of(quantiles, targets, np.array([-np.inf]), np.ones(N))


def adapted(validation, recent=None, lead=1.0):
    """The weights and widenings after all of the recent errors, or before any."""
    rows = Rows(np.zeros(N, int), np.arange(N, dtype=float), np.zeros((N, 1)), np.empty((N, 0)))
    seen = RecentRows(rows, np.zeros(N, int), np.array([0]), np.array([N if recent else 0]))
    mixture = Mixture.fit(validation, LEAD, N, has_inputs=False)
    return (
        part[0, 0] for part in mixture.adapted(seen, recent or validation, np.array([lead]), LENGTH)
    )


def test_a_member_with_several_times_the_validation_error_has_no_weight():
    assert next(adapted(errors()))[1] > 0.2
    assert next(adapted(errors(bias=(0, 3, 0))))[1] < 1e-4


def test_recent_errors_overrule_validation():
    validation = errors(bias=(0, 0, 1.5))
    assert next(adapted(validation))[2] < 0.02
    assert next(adapted(validation, recent=errors(bias=(2, 2, 0))))[2] > 0.98


def test_a_member_counts_at_the_leads_where_it_is_right():
    validation = errors(bias=np.where(LEAD[:, None] == 1, [0, 2, 2], [2, 0, 2]))
    assert next(adapted(validation, lead=1))[0] > 0.95
    assert next(adapted(validation, lead=20))[1] > 0.95


def test_quantiles_that_were_too_narrow_widen_and_right_ones_stay():
    _, widening = adapted(errors(), recent=errors(spread=(1, 0.5, 2)))
    np.testing.assert_allclose(widening, [1, 2, 0.5], atol=0.25)


def test_a_member_is_judged_after_the_floor():
    def loss(floor):
        below = (NORMAL - 10)[None, None, None]
        return MemberErrors.of(below, np.zeros((1, 1)), np.array([floor]), np.ones(1)).loss.item()

    assert loss(0.0) == 0
    assert loss(-np.inf) > 4  # about half of the error of 10
