import numpy as np

from skode.data._rows import Rows
from skode.models.nert._masks import Masks
from tests.seeds import generator


def like_real(holes):
    values = np.where(holes, np.nan, 1.0)
    rows, _ = Rows(
        np.zeros(len(values), int), np.arange(len(values), dtype=float), values, values[:, :0]
    ).sorted_unique()
    return rows, Masks.of(rows, generator(0)).like_real()


def test_outages_are_hidden_as_outages():
    holes = np.zeros((1000, 2), bool)
    holes[20:30] = True
    rows, hidden = like_real(holes)
    assert (hidden[:, 0] == hidden[:, 1]).all()
    assert np.diff(rows.time[hidden[:, 0]]).tolist() == [1] * 9


def test_scattered_holes_are_hidden_sparsely_and_in_their_own_columns():
    holes = generator(1).random((4000, 2)) < [0.6, 0]
    _, hidden = like_real(holes)
    assert not hidden[holes].any()
    assert not hidden[:, 1].any()
    assert 0.08 < hidden[:, 0].sum() / (~holes[:, 0]).sum() < 0.12
