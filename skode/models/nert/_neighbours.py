"""What the values around a cell say about it."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np

from skode.data._rows import Rows
from skode.data._store import NeighbourIndex, SeriesStore

FAR = 2.0**24  # steps; the distance of a value that does not exist
N_PLAIN = 3  # the first signals, which a linear rule can weigh
# Seasons away, of the shortest one, whose signals are averaged into one.
_DISTANT_SEASONS = (-6, -5, -4, -3, 3, 4, 5, 6)
_SLOPES, _WINDOWS, _PARTNER_WINDOW = 3, (8, 64), 48
_MAX_PARTNERS, _MAX_SEASONS, _PARTNER_ROWS = 6, 2, 20_000

_Clues = tuple[list[np.ndarray], list[np.ndarray]]


@dataclass(frozen=True)
class Cells:
    """Cells to estimate, each from the values between `earliest` and `latest` but its own."""

    series: np.ndarray
    time: np.ndarray
    column: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    mean: np.ndarray  # the value of NeRT's function

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))


@dataclass(frozen=True)
class Evidence:
    line: np.ndarray  # (cells,) plain interpolation, or the function where there is no value
    distance: np.ndarray  # (cells,) the harmonic mean of those to the two neighbours, in steps
    signals: np.ndarray  # (cells, signals), each a guess at the departure from the line
    context: np.ndarray  # (cells, features), which says how far to trust each


@dataclass(frozen=True)
class Surroundings:
    """The known values, and their residuals from NeRT's function."""

    panel: SeriesStore  # of the residuals
    values: np.ndarray  # in the panel's order
    sums: np.ndarray  # of the residuals before each

    @classmethod
    def of(cls, rows: Rows, mean: np.ndarray) -> Self:
        panel = SeriesStore.of(rows.series, rows.time, rows.targets - mean)
        values = rows.targets.T[~np.isnan(rows.targets.T)]
        # A last zero gives the index -1, of a value that does not exist, something to read.
        panel = replace(panel, times=np.append(panel.times, 0), values=np.append(panel.values, 0))
        return cls(panel, np.append(values, 0), np.append(0, np.cumsum(panel.values)))

    def around(
        self, cells: Cells, column: np.ndarray, at: np.ndarray, *, own: bool
    ) -> NeighbourIndex:
        return self.panel.bracket(column, cells.series, at, cells.earliest, cells.latest, own)

    def window(self, near: NeighbourIndex, size: np.ndarray | int) -> np.ndarray:
        """The mean of up to `size` residuals on each side."""
        first = np.maximum(near.before - size, near.first)
        stop = np.minimum(near.after + size, near.stop)
        total = self.sums[near.before] - self.sums[first] + self.sums[stop] - self.sums[near.after]
        return total / np.maximum(near.before - first + stop - near.after, 1)


@dataclass(frozen=True)
class Neighbourhood:
    """Where to look for each column: in the columns that move with it, and a season away."""

    partners: np.ndarray  # (columns, partners), the most alike first
    likeness: np.ndarray  # (columns, partners), the correlation of their changes
    seasons: list[float]  # the shortest first

    @classmethod
    def fit(cls, residuals: Rows, periods: list[float]) -> Self:
        changes = np.diff(residuals.targets, axis=0)[np.diff(residuals.series) == 0]
        changes = changes[:: len(changes) // _PARTNER_ROWS + 1]
        seen, changes = (~np.isnan(changes)).astype(np.float32), np.nan_to_num(changes)
        energy = np.square(changes).T @ seen
        shared = seen.T @ seen
        likeness = changes.T @ changes / np.sqrt(energy * energy.T + 1e-30) * shared / (shared + 10)
        rank = np.abs(likeness) - 2 * np.eye(len(likeness))
        partners = np.argsort(-rank, 1, kind="stable")[:, : min(_MAX_PARTNERS, len(rank) - 1)]
        return cls(
            partners, np.take_along_axis(likeness, partners, 1), sorted(periods)[:_MAX_SEASONS]
        )

    def evidence(self, known: Surroundings, cells: Cells) -> Evidence:
        """No signal depends on the level of a series, so that a new level does no harm."""
        gap = _Gap(known, cells, known.around(cells, cells.column, cells.time, own=False))
        clues = [gap.own(), gap.slopes(-1), gap.slopes(1)]
        for lag in [*self.seasons, *(2 * period for period in self.seasons[:1])]:
            clues += [gap.season(lag), gap.season(-lag)]
        clues += [gap.distant_seasons(period) for period in self.seasons[:1]]
        clues += map(gap.partner, self.partners[cells.column].T, self.likeness[cells.column].T)
        signals, context = (
            np.stack([*chain(*part)], 1, dtype=np.float32) for part in zip(*clues, strict=True)
        )
        return Evidence(gap.line, gap.distance, signals, context)


@dataclass(frozen=True)
class _Gap:
    """The stretch between each cell's neighbours. Each method gives signals and their context."""

    known: Surroundings
    cells: Cells
    near: NeighbourIndex

    @cached_property
    def line(self) -> np.ndarray:
        return np.where(self.near.is_empty, self.cells.mean, self.near.line(self.known.values))

    @cached_property
    def distance(self) -> np.ndarray:
        return 2 / (
            1 / np.minimum(self.near.to_left, FAR) + 1 / np.minimum(self.near.to_right, FAR)
        )

    @cached_property
    def _times(self) -> list[np.ndarray]:
        """Of the cell, and of its left and its right neighbour."""
        near, time = self.near, self.cells.time
        ends = (self.known.panel.times[end] for end in (near.left, near.right))
        return [time, *(np.where(near.is_empty, time, end) for end in ends)]

    def own(self) -> _Clues:
        """The function's bend across the gap, the pull of nearby levels, and the change."""
        near, residuals = self.near, self.known.panel.values
        base = near.line(residuals)
        sizes = [np.ceil(self.distance).astype(np.int64) + 1, len(residuals), *_WINDOWS]
        return [
            self.cells.mean - (self.line - base),
            *(self.known.window(near, size) - base for size in sizes),
            residuals[near.left] - residuals[near.right],
        ], [
            _log(near.to_left),
            _log(near.to_right),
            near.share,
            np.tanh(self.line / 3),
            np.tanh(base),
        ]

    def slopes(self, direction: int) -> _Clues:
        """The steps that lead up to the gap on one side."""
        near, panel, signals, context = self.near, self.known.panel, [], []
        end = near.left if direction < 0 else near.right
        for _ in range(_SLOPES):
            beyond = np.where(
                near.is_empty, -1, np.clip(end + direction, near.first, near.stop - 1)
            )
            length = np.abs(panel.times[beyond] - panel.times[end])
            signals.append(
                (panel.values[beyond] - panel.values[end]) / np.sqrt(np.maximum(length, 1))
            )
            context.append(_log(np.where(length > 0, length, FAR)))
            end = beyond
        return signals, context

    def season(self, lag: float) -> _Clues:
        (bend, _), context = self._across(self.cells.column, lag)
        return [bend], context

    def distant_seasons(self, period: float) -> _Clues:
        """The mean bend of further seasons, as far as they were observed."""
        total, weight = np.zeros((2, len(self.cells)))
        for count in _DISTANT_SEASONS:
            (bend,), (remoteness, _) = self.season(count * period)
            total += bend * np.exp(-2 * remoteness)
            weight += np.exp(-2 * remoteness)
        return [total / (weight + 0.5)], []

    def partner(self, column: np.ndarray, likeness: np.ndarray) -> _Clues:
        """Also how the other column stands out from its own neighbours, near and far."""
        known, cells, sign = self.known, self.cells, np.where(likeness < 0, -1, 1)
        signals, context = self._across(column, 0)
        here, beside = (known.around(cells, column, cells.time, own=own) for own in (True, False))
        value = here.line(known.panel.values)
        signals += [
            value - beside.line(known.panel.values),
            value - known.window(here, _PARTNER_WINDOW),
        ]
        context += [np.abs(likeness), np.tanh(sign * here.line(known.values) / 3)]
        return [sign * signal for signal in signals], context

    def _across(self, column: np.ndarray, lag: float) -> _Clues:
        """How another curve bends, and how it changes, across the same gap."""
        near, panel = self.near, self.known.panel
        found = [self.known.around(self.cells, column, at + lag, own=True) for at in self._times]
        here, left, right = (bracket.line(panel.values) for bracket in found)
        remoteness = [found[0].distance, (found[1].distance + found[2].distance) / 2]
        return [here - left - near.share * (right - left), left - right], list(
            map(_log, remoteness)
        )


def _log(distance: np.ndarray) -> np.ndarray:
    """About 0 at none, 0.7 at one step, and 3 at any distance beyond a few thousand."""
    return 3 * np.tanh(np.log1p(np.minimum(distance, FAR)) / 3)
