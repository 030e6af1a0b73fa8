"""NeRT: a function of coordinates and a column, as a periodic factor times a scale factor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import torch
from torch import Tensor, nn

from skode.nn._heads import NetOutput, bounded_log_scale, zeroed

_SHOWN_HARMONICS = 4


class Place(NamedTuple):
    """Where each cell of a batch lies."""

    column: Tensor  # (cells,)
    series: Tensor  # (cells,)
    terms: Tensor  # (cells, terms), of the linear level
    coordinates: Tensor  # (cells, coordinates)
    phases: Tensor  # (cells, waves), within [0, 1)

    @classmethod
    def unpack(cls, cells: Tensor, n_terms: int, n_waves: int) -> Self:
        """From a matrix that has the fields side by side."""
        sizes = [1, 1, n_terms, cells.shape[1] - 2 - n_terms - n_waves, n_waves]
        column, series, terms, coordinates, phases = cells.split(sizes, 1)
        return cls(column[:, 0].long(), series[:, 0].long(), terms, coordinates, phases)


class Factors(NamedTuple):
    """value = level + periodic * scale, with the periodic factor within [-1, 1]."""

    level: Tensor
    periodic: Tensor
    scale: Tensor
    log_scale: Tensor

    @property
    def value(self) -> Tensor:
        return self.level + self.periodic * self.scale


@dataclass(frozen=True)
class Sizes:
    n_columns: int
    n_series: int
    n_terms: int
    n_coordinates: int
    n_waves: int
    latent_dim: int  # of a series's code; zero for no modulation
    encoding_dim: int
    n_frequencies: int
    max_frequency: float
    hidden_dim: int
    scale_dim: int
    n_layers: int


class FourierFeatures(nn.Module):
    """A sin(omega c + delta) + B for each coordinate c, with all four learned.

    The first harmonics of each wave join them, at frequencies that start from the wave's.
    """

    def __init__(self, sizes: Sizes) -> None:
        super().__init__()
        shape = (sizes.n_coordinates, sizes.n_frequencies)
        self.omega = nn.Parameter(sizes.max_frequency * torch.rand(shape))
        self.delta, self.bias = (nn.Parameter(torch.zeros(shape)) for _ in range(2))
        self.amplitude = nn.Parameter(torch.ones(shape))
        self.detuning = nn.Parameter(torch.zeros(sizes.n_waves))
        self.width = math.prod(shape) + 2 * _SHOWN_HARMONICS * sizes.n_waves

    def forward(self, coordinates: Tensor, phases: Tensor) -> Tensor:
        own = self.amplitude * torch.sin(coordinates[..., None] * self.omega + self.delta)
        angle = 2 * math.pi * phases + self.detuning * coordinates[:, :1]
        angles = angle[..., None] * torch.arange(1, _SHOWN_HARMONICS + 1, device=angle.device)
        return torch.cat(
            [part.flatten(1) for part in (own + self.bias, angles.sin(), angles.cos())], 1
        )


class Modulated(nn.Module):
    """Hidden layers h <- f(W h + b + V z), which a series shifts by its code z."""

    def __init__(self, widths: Sequence[int], latent_dim: int, *, sine: bool) -> None:
        super().__init__()
        self.activation = torch.sin if sine else torch.relu
        self.layers = nn.ModuleList(nn.Linear(*shape) for shape in pairwise(widths))
        self.shifts = nn.ParameterList(
            torch.randn(latent_dim, width) / (4 * math.sqrt(latent_dim or 1))
            for width in widths[1:]
        )
        for layer, width in zip(self.layers if sine else (), widths, strict=False):
            nn.init.uniform_(
                layer.get_parameter("weight"), -((6 / width) ** 0.5), (6 / width) ** 0.5
            )

    def forward(self, h: Tensor, code: Tensor) -> Tensor:
        for layer, shift in zip(self.layers, self.shifts, strict=True):
            h = self.activation(layer(h) + code @ shift if code.shape[1] else layer(h))
        return h


class Product(nn.Module):
    """The paper's last layers: a sine for the periodic factor, a plain one for the scale."""

    def __init__(self, sizes: Sizes) -> None:
        super().__init__()
        self.periodic, self.scale = nn.Linear(sizes.hidden_dim, 1), nn.Linear(sizes.scale_dim, 1)

    def shown(self, coordinates: Tensor) -> Tensor:
        return coordinates

    def forward(
        self, periodic: Tensor, scale: Tensor, place: Place, code: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        factor = self.scale(scale)[:, 0]
        return torch.zeros_like(factor), self.periodic(periodic)[:, 0].sin(), factor


class NeRT(nn.Module):
    """periodic = phi_p(psi_F + psi_f) and scale = phi_s(psi_F + psi_f + psi_t), with + joining.

    psi_t encodes the coordinates, psi_f the column, and psi_F is the Fourier features. `head`
    turns the last hidden layers of both decoders into the factors.
    """

    def __init__(self, sizes: Sizes, head: nn.Module, smoothness: float) -> None:
        super().__init__()
        self.sizes, self.head, self.smoothness = sizes, head, smoothness
        width, latent_dim = sizes.encoding_dim, sizes.latent_dim
        self.time = nn.Sequential(
            nn.Linear(sizes.n_coordinates, width), nn.ReLU(), nn.Linear(width, width)
        )
        # An embedding is a layer on a one-hot vector, at a cost that is free of the columns.
        self.column = nn.Sequential(
            nn.Embedding(sizes.n_columns, width), nn.ReLU(), nn.Linear(width, width)
        )
        self.fourier = FourierFeatures(sizes)
        shared = self.fourier.width + width
        self.periodic = Modulated(
            [shared, *[sizes.hidden_dim] * sizes.n_layers], latent_dim, sine=True
        )
        self.scale = Modulated([shared + width, sizes.scale_dim], latent_dim, sine=False)
        self.log_scale = zeroed(nn.Linear(sizes.scale_dim, 1))
        self.codes = nn.Parameter(0.3 * torch.randn(sizes.n_series, latent_dim))

    def place(self, cells: Tensor) -> Place:
        return Place.unpack(cells, self.sizes.n_terms, self.sizes.n_waves)

    def factors(self, place: Place, code: Tensor) -> Factors:
        """`code` is (cells, latent_dim)."""
        coordinates = self.head.shown(place.coordinates)  # type: ignore[operator]
        shared = torch.cat([self.fourier(coordinates, place.phases), self.column(place.column)], 1)
        scale = self.scale(torch.cat([shared, self.time(coordinates)], 1), code)
        level, periodic, size = self.head(self.periodic(shared, code), scale, place, code)
        return Factors(
            level, periodic, size, bounded_log_scale(self.log_scale(scale.detach()))[:, 0]
        )

    def forward(self, cells: Tensor) -> NetOutput:
        place, misfit = self.place(cells), None
        is_penalised = self.training and self.smoothness > 0
        if is_penalised:
            place = place._replace(coordinates=place.coordinates.clone().requires_grad_())
        factors = self.factors(place, self.codes[place.series])
        if is_penalised:
            misfit = self.smoothness**0.5 * third_derivative(factors.scale, place.coordinates)
        return NetOutput(
            factors.value[:, None], factors.log_scale[:, None], auxiliary_residual=misfit
        )


def third_derivative(values: Tensor, coordinates: Tensor) -> Tensor:
    """(cells, coordinates): d^3 value / dc^3 along each coordinate c."""

    def slope(of: Tensor) -> Tensor:
        return torch.autograd.grad(of.sum(), coordinates, create_graph=True)[0]

    first = slope(values)
    return torch.stack([slope(slope(first[:, k])[:, k])[:, k] for k in range(first.shape[1])], 1)
