import numpy as np

from skode.data._rows import Rows
from skode.models.nert._masking import MaskSampler
from tests.seeds import generator


def like_real(missing):
    values = np.where(missing, np.nan, 1.0)
    time = np.arange(len(values), dtype=float)
    rows, _ = Rows(np.zeros(len(time), int), time, values, values[:, :0]).sorted_unique()
    return rows, MaskSampler(rows, generator(0)).like_real()


def test_outages_are_masked_as_outages():
    missing = np.zeros((1000, 2), bool)
    missing[20:30] = True
    rows, mask = like_real(missing)
    assert (mask[:, 0] == mask[:, 1]).all()
    assert np.diff(rows.time[mask[:, 0]]).tolist() == [1] * 9


def test_scattered_missing_values_are_masked_sparsely_and_in_their_own_columns():
    missing = generator(1).random((4000, 2)) < [0.6, 0]
    _, mask = like_real(missing)
    assert not mask[missing].any()
    assert not mask[:, 1].any()
    assert 0.08 < mask[:, 0].sum() / (~missing[:, 0]).sum() < 0.12
