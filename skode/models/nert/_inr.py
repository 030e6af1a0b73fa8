"""NeRT as a function of rows: assembled, trained, and adapted to new series."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import torch

from skode._checks import check_choice, check_count, check_positive, parameters_for
from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis
from skode.data._times import Span
from skode.models.nert._axes import COORDINATES, Axes
from skode.models.nert._harmonic_head import Started
from skode.models.nert._modulation import adapt, code_prior
from skode.models.nert._network import NeRT, Product, Sizes
from skode.models.nert._start import fit_start
from skode.models.nert._waves import with_waves
from skode.preprocessing._scaling import SCALINGS
from skode.stats._least_squares import even_sample
from skode.training._batches import DeviceDataset, to_device
from skode.training._net import Net
from skode.training._trainer import Trainer

_MAX_LESSONS, _MAX_HELD_OUT, _MAX_ADAPTED = 500_000, 20_000, 4000
_CHUNK = 8192


@dataclass(frozen=True)
class Settings:
    """The parameters that shape the model, as the user gave them."""

    periods: Span | Sequence[Span] | None
    period_range: tuple[Span, Span] | None
    coordinates: str
    linear_start: bool
    neighbours: bool
    scaling: str
    latent_dim: int
    hidden_dim: int
    scale_dim: int
    encoding_dim: int
    n_layers: int
    n_frequencies: int
    max_frequency: float
    smoothness: float
    causal: bool = False

    @classmethod
    def of(cls, estimator: object) -> Self:
        return cls(**parameters_for(cls, estimator))

    def __post_init__(self) -> None:
        check_choice("coordinates", self.coordinates, COORDINATES)
        check_choice("scaling", self.scaling, SCALINGS)
        for name in ("linear_start", "neighbours", "causal"):
            check_choice(name, getattr(self, name), (False, True))
        for name in ("hidden_dim", "scale_dim", "encoding_dim", "n_layers", "n_frequencies"):
            check_count(name, getattr(self, name))
        check_count("latent_dim", self.latent_dim, minimum=0)
        check_positive("max_frequency", self.max_frequency)
        check_positive("smoothness", self.smoothness, or_zero=True)

    @property
    def shown(self) -> str:
        """What the network sees of a time.

        Given the time itself it learns stretches of the data by heart. That leaks the future into
        a causal fill, and leaves the correction residuals that are too small to learn from.
        """
        if self.causal or (self.coordinates == "auto" and self.neighbours):
            return "phases"
        return "elapsed" if self.coordinates == "auto" else self.coordinates


@dataclass(frozen=True)
class Function:
    """All values are scaled, and rows are sorted by their series."""

    axes: Axes
    net: Net

    @classmethod
    def fit(
        cls,
        rows: Rows,
        time_axis: TimeAxis | None,
        held_out: np.ndarray,
        settings: Settings,
        trainer: Trainer,
    ) -> Self:
        """The `held_out` rows are for early stopping. `time_axis` is None without times."""
        axes = Axes.fit(rows, time_axis, settings.shown, settings.scaling, not settings.causal)
        n_series = int(rows.series.max()) + 1
        # Only a wild coordinate lies beyond the ends of the axis.
        is_tame = np.abs(axes.terms(rows)[:, 1]) < 1 + 1e-6
        rows, held_out = rows[is_tame], held_out[is_tame]
        axes = with_waves(axes, rows, settings.periods, settings.period_range)
        latent_dim = min(settings.latent_dim, n_series) if n_series > 1 else 0
        start = None
        if settings.linear_start:
            axes, start = fit_start(axes, rows, latent_dim)
        sizes = Sizes(
            n_columns=rows.targets.shape[1],
            n_series=n_series,
            n_terms=axes.terms(rows[:1]).shape[1],
            n_coordinates=axes.coordinates(rows[:1]).shape[1],
            n_waves=len(axes.waves),
            **parameters_for(Sizes, settings) | {"latent_dim": latent_dim},
        )
        head = Product(sizes) if start is None else Started(sizes, start, *axes.harmonics)
        module = NeRT(sizes, head, settings.smoothness).to(trainer.device)
        if start is not None and latent_dim:
            prior = torch.eye(latent_dim, device=trainer.device)
            module.codes.data = _adapted(module, axes, rows, n_series, prior)
        training, validation = (
            DeviceDataset(*_observed(axes, rows[part], limit), trainer.device)
            for part, limit in ((~held_out, _MAX_LESSONS), (held_out, _MAX_HELD_OUT))
        )
        evidence = None if start is None else len(validation)
        return cls(axes, trainer.train(module, training, validation, evidence))

    @property
    def module(self) -> NeRT:
        module: NeRT = self.net.module_
        return module

    def codes(self, rows: Rows, n_series: int) -> torch.Tensor:
        """The fitted codes, and then those of the later series, adapted to their rows."""
        fitted = self.module.codes.detach()
        if n_series <= len(fitted) or not fitted.shape[1]:
            return torch.cat(
                [fitted, fitted.new_zeros(max(n_series - len(fitted), 0), fitted.shape[1])]
            )
        new = rows[rows.series >= len(fitted)]
        adapted = _adapted(self.module, self.axes, new, n_series, code_prior(fitted))
        return torch.cat([fitted, adapted[len(fitted) :]])

    def factors(
        self, rows: Rows, row: np.ndarray, column: np.ndarray, codes: torch.Tensor
    ) -> np.ndarray:
        """(4, cells): the level, periodic factor, scale and log spread of those cells."""
        result = np.empty((4, len(row)), np.float32)
        self.module.eval()
        for start in range(0, len(row), _CHUNK):
            part = slice(start, start + _CHUNK)
            cells = _cells(self.axes, rows, row[part], column[part])
            place = self.module.place(torch.as_tensor(to_device(cells, self.net.device)))
            with torch.no_grad():
                result[:, part] = torch.stack(self.module.factors(place, codes[place.series])).cpu()
        return result

    def at_observed(self, rows: Rows, codes: torch.Tensor) -> np.ndarray:
        """(rows, columns): the function's value where the rows have one, and NaN elsewhere."""
        row, column = np.nonzero(~np.isnan(rows.targets))
        level, periodic, scale, _ = self.factors(rows, row, column, codes)
        values = np.full(rows.targets.shape, np.nan)
        values[row, column] = level + periodic * scale
        return values


def _cells(axes: Axes, rows: Rows, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """The matrix that `Place.unpack` reads."""
    distinct, row = np.unique(row, return_inverse=True)
    rows = Rows(rows.series, rows.time, rows.targets[:, :0], rows.covariates)[distinct]
    parts = [rows.series, axes.terms(rows), axes.coordinates(rows), axes.phases(rows)]
    return np.column_stack([column, np.column_stack(parts)[row]]).astype(np.float32)


def _observed(axes: Axes, rows: Rows, limit: int) -> tuple[np.ndarray, np.ndarray]:
    row, column = np.nonzero(~np.isnan(rows.targets))
    sample = even_sample(len(row), limit)
    row, column = row[sample], column[sample]
    return _cells(axes, rows, row, column), rows.targets[row, column, None]


def _adapted(
    module: NeRT, axes: Axes, rows: Rows, n_series: int, prior: torch.Tensor
) -> torch.Tensor:
    """From each series's last values, so that a long series costs no more than a short one."""
    n_later = pd.Series(rows.series).groupby(rows.series).cumcount(ascending=False).to_numpy()
    recent = rows[n_later * rows.targets.shape[1] < _MAX_ADAPTED]
    cells, values = _observed(axes, recent, recent.targets.size)
    lessons = DeviceDataset(cells, values[:, 0], str(prior.device))
    return adapt(module, torch.as_tensor(lessons.inputs), lessons.target, n_series, prior)
