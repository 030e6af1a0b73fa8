"""Cells whose value is known, with the evidence that would be left if it were not."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from skode.data._rows import Rows
from skode.models.nert._masks import Masks
from skode.models.nert._neighbours import Cells, Evidence, Neighbourhood, Surroundings

# What each round hides, in turn. A round "ahead" or "behind" reads one side only.
_MOSTLY_REAL = (
    "real",
    "real",
    "real",
    "blocks",
    "real",
    "real",
    "real",
    "scattered",
    "real",
    "real",
)
COURSES = {
    "fill": (*_MOSTLY_REAL, "ahead", "real", "blocks", *_MOSTLY_REAL, "behind"),
    "causal": (*_MOSTLY_REAL, "blocks"),
    "function": ("real", "ahead", "blocks", "ahead", "blocks", "behind"),
}
_MAX_EXERCISES, _MAX_CELLS_READ, _ROUNDS = 200_000, 2e7, (24, 60)


@dataclass(frozen=True)
class Exercises:
    row: np.ndarray
    column: np.ndarray
    evidence: Evidence

    @classmethod
    def draw(
        cls,
        rows: Rows,
        mean: np.ndarray,
        neighbourhood: Neighbourhood,
        course: str,
        rng: np.random.Generator,
    ) -> Self:
        """From tidy rows, and the value of NeRT's function in each of their cells."""
        masks, parts = Masks.of(rows, rng), []
        n_rounds = int(np.clip(_MAX_CELLS_READ / mean.size, *_ROUNDS))
        longest = max(np.ptp(rows.time[rows.series == np.bincount(rows.series).argmax()]) / 4, 2)
        hide = {"real": masks.like_real, "blocks": masks.blocks, "scattered": masks.scattered}
        for kind in np.resize(COURSES[course], n_rounds):
            hidden = hide[kind]() if kind in hide else np.zeros_like(masks.seen)
            column, row = np.nonzero((hidden if kind in hide else masks.seen).T)
            # A round of another kind must not outnumber the rounds like the real holes.
            size = min(_MAX_EXERCISES // n_rounds, max(masks.seen.sum() // 10, 8))
            chosen = np.sort(rng.choice(len(row), min(len(row), size), replace=False))
            column, row = column[chosen], row[chosen]
            time, lead = rows.time[row], np.exp(rng.uniform(0, np.log(longest), len(row)))
            earliest, latest = np.full((2, len(row)), [[-np.inf], [np.inf]])
            if kind == "behind":
                earliest = time + np.floor(lead)
            elif kind == "ahead":
                latest = time - np.floor(lead)
            elif course == "causal":
                latest = np.nextafter(time, -np.inf)
            cells = Cells(rows.series[row], time, column, earliest, latest, mean[row, column])
            known = Surroundings.of(
                replace(rows, targets=np.where(hidden, np.nan, rows.targets)), mean
            )
            parts.append((row, column, neighbourhood.evidence(known, cells)))
        all_rows, columns, evidence = zip(*parts, strict=True)
        merged = (np.concatenate([getattr(e, f.name) for e in evidence]) for f in fields(Evidence))
        return cls(np.concatenate(all_rows), np.concatenate(columns), Evidence(*merged))
