"""Shapley values of a few players, within a budget of evaluations."""

import itertools
import math

import numpy as np

_MAX_EXACT, _BUDGET = 5, 40  # players; evaluations


def shapley_weights(n_players: int) -> tuple[np.ndarray, np.ndarray]:
    """The coalitions to evaluate, and the weight of each one's value in each player's share.

    A player's share is what it adds to the players before it, averaged over orders. Up to five
    players that is every order. More get a fixed sample of orders, each with its reverse, which is
    exact where players interact only in pairs. The shares add up to v(all) - v(none) either way.

    Returns
    -------
    coalitions : (coalitions, players) of bool, the empty one first
    weights : (coalitions, players)
    """
    if n_players <= _MAX_EXACT:
        orders = list(itertools.permutations(range(n_players)))
    else:
        rng, n_pairs = np.random.default_rng(0), math.ceil(_BUDGET / 2 / n_players)
        orders = [tuple(rng.permutation(n_players).tolist()) for _ in range(n_pairs)]
        orders += [order[::-1] for order in orders]
    weights = {frozenset[int](): np.zeros(n_players)}
    for order in orders:
        for place, player in enumerate(order):
            for members, sign in ((order[:place], -1), (order[: place + 1], 1)):
                of_members = weights.setdefault(frozenset(members), np.zeros(n_players))
                of_members[player] += sign / len(orders)
    coalitions = [[player in members for player in range(n_players)] for members in weights]
    return np.array(coalitions, bool), np.array(list(weights.values()))
