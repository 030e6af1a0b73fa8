import numpy as np
import pytest

from skode.stats._shapley import shapley_weights
from tests.seeds import generator


def shares(value, n_players):
    coalitions, weights = shapley_weights(n_players)
    assert not coalitions[0].any()
    return np.array([value(members) for members in coalitions], float) @ weights


def test_the_glove_game_has_its_known_values():
    """One left glove and two right ones, of which a pair is worth one."""
    np.testing.assert_allclose(shares(lambda s: s[0] and s[1:].any(), 3), [2 / 3, 1 / 6, 1 / 6])


@pytest.mark.parametrize("n_players", [1, 5, 6, 30])
def test_an_interaction_of_two_is_shared_equally_at_any_number_of_players(n_players):
    pairs = generator(0).normal(size=(n_players, n_players))
    expected = (pairs.sum(0) + pairs.sum(1)) / 2
    np.testing.assert_allclose(shares(lambda s: 7 + s @ pairs @ s, n_players), expected)


def test_sampled_shares_add_up_and_a_player_without_effect_gets_none():
    found = shares(lambda s: np.exp(s[1:].sum() / 4), 12)
    assert found.sum() == pytest.approx(np.exp(11 / 4) - 1)
    assert found[0] == pytest.approx(0, abs=1e-12)


def test_the_number_of_evaluations_grows_slowly():
    assert max(len(shapley_weights(n)[0]) for n in range(31)) <= 80
