"""Mask observed cells, to train or to test the imputation of the values that are really missing."""

from dataclasses import replace

import numpy as np

from skode.data._rows import Rows
from skode.data._store import SeriesStore
from skode.models.nert._neighbours import CellQuery, NeighbourFeatures, NeighbourSpec, ResidualStore

# The mask of each round, in turn. "forecast" and "backcast" mask nothing, but read one side only.
_MOSTLY_REAL = (*["real"] * 3, "blocks", *["real"] * 3, "scattered", *["real"] * 2)
MASK_SCHEDULES = {
    "imputation": (*_MOSTLY_REAL, "forecast", "real", "blocks", *_MOSTLY_REAL, "backcast"),
    "causal": (*_MOSTLY_REAL, "blocks"),
    "regression": ("real", "forecast", "blocks", "forecast", "blocks", "backcast"),
}
_MAX_SAMPLES, _MAX_CELLS_READ, _ROUNDS = 150_000, 5e6, (24, 60)
_AS_NEW_EVERY = 9  # rounds, one of which reads no other series, as a new series cannot
_MASK_RATE = 0.1  # small, so that a masked cell's neighbours are about as dense as they really are


class MaskSampler:
    """Masks of sorted, unique rows: (rows, columns), true for an observed cell to mask."""

    def __init__(self, rows: Rows, rng: np.random.Generator) -> None:
        self.rows, self.rng, self.observed = rows, rng, ~np.isnan(rows.targets)
        self._store = SeriesStore.of(rows.series, rows.time, rows.targets)

    def like_real(self) -> np.ndarray:
        """The real missing values, shifted in time. Isolated ones are masked at a lower rate."""
        series, time = self.rows.series, self.rows.time
        first = time[np.searchsorted(series, series)]
        span = time[np.searchsorted(series, series, "right") - 1] - first + 1
        shift = np.floor(self.rng.uniform(0.05, 0.95) * span)
        shifted = (first + (time - first + shift) % span)[:, None]
        missing = self._store.read(series, shifted, np.array(np.inf)).distance[:, 0] > 0.75
        rate = missing.mean(0)
        # If values were missing at random, two in a row would be missing at the squared rate.
        excess_pairs = (missing[1:] & missing[:-1]).sum() - len(missing) * rate @ rate
        is_clustered = excess_pairs > 0.2 * len(missing) * rate @ (1 - rate)
        if is_clustered:
            return missing & self.observed
        has_missing = rate > 0 if rate.any() else np.ones(len(rate), bool)
        is_by_row = len(rate) > 1 and missing.all(1).sum() > 0.8 * missing.any(1).sum()
        chance = self.rng.random((len(missing), 1 if is_by_row else len(rate)))
        return (chance < _MASK_RATE) & has_missing & self.observed

    def scattered(self) -> np.ndarray:
        chance = self.rng.random(self.observed.shape)
        return (chance < self.rng.uniform(_MASK_RATE, 0.7)) & self.observed

    def blocks(self) -> np.ndarray:
        """Blocks of one length, from two rows to a tenth of a series, by column or in all."""
        n_rows, n_columns = self.observed.shape
        longest = max(np.bincount(self.rows.series).max() / 10, 3)
        length = int(np.exp(self.rng.uniform(np.log(2), np.log(longest))))
        block = (np.arange(n_rows) + self.rng.integers(length)) // length
        chance = self.rng.random((block[-1] + 1, self.rng.choice([1, n_columns])))
        return (chance < 2 * _MASK_RATE)[block] & self.observed


def masked_samples(
    rows: Rows, fitted: np.ndarray, spec: NeighbourSpec, masking: str, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, NeighbourFeatures]:
    """The row and column of some observed cells, and the features they would have if missing.

    The rows are sorted and unique, and `fitted` is the INR's value in each of their cells.
    """
    sampler, parts = MaskSampler(rows, rng), []
    n_rounds = int(np.clip(_MAX_CELLS_READ / fitted.size, *_ROUNDS))
    max_lead = max(np.ptp(rows.time[rows.series == np.bincount(rows.series).argmax()]) / 4, 2)
    draw = {"real": sampler.like_real, "blocks": sampler.blocks, "scattered": sampler.scattered}
    # A round of another kind must not have more samples than a "real" one.
    size = min(_MAX_SAMPLES // n_rounds, max(sampler.observed.sum() // 10, 8))
    for number, kind in enumerate(np.resize(MASK_SCHEDULES[masking], n_rounds), 1):
        mask = draw[kind]() if kind in draw else np.zeros_like(sampler.observed)
        column, row = np.nonzero((mask if kind in draw else sampler.observed).T)
        chosen = np.sort(rng.choice(len(row), min(len(row), size), replace=False))
        column, row = column[chosen], row[chosen]
        time, lead = rows.time[row], np.exp(rng.uniform(0, np.log(max_lead), len(row)))
        earliest, latest = np.full((2, len(row)), [[-np.inf], [np.inf]])
        if kind == "backcast":
            earliest = time + np.floor(lead)
        elif kind == "forecast":
            latest = time - np.floor(lead)
        elif masking == "causal":
            latest = np.nextafter(time, -np.inf)
        cells = CellQuery(rows, row, column, earliest, latest)
        store = ResidualStore(replace(rows, targets=np.where(mask, np.nan, rows.targets)), fitted)
        known = spec if number % _AS_NEW_EVERY else spec.for_new_series()
        features = known.features(store, cells, fitted[row, column])
        parts.append((row, column, *vars(features).values()))
    row, column, *fields = map(np.concatenate, zip(*parts, strict=True))
    return row, column, NeighbourFeatures(*fields)
