"""The NeRT network: a function of coordinates and a column, as a periodic times a scale factor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from skode.nn._heads import NetOutput, bounded_log_scale, zeroed

if TYPE_CHECKING:
    from skode.models.nert._harmonic import HarmonicInit

_N_HARMONICS = 4  # of each seasonality, among the Fourier features
# The axis of the data is [-1, 1], so growth continues for one more length of the data.
_GROWTH_LIMIT = 3.0


class CellBatch(NamedTuple):
    column: Tensor  # (cells,)
    series: Tensor  # (cells,)
    linear_terms: Tensor  # (cells, terms)
    coordinates: Tensor  # (cells, coordinates)
    phases: Tensor  # (cells, periods), within [0, 1)


class Decomposition(NamedTuple):
    level: Tensor
    periodic: Tensor  # within [-1, 1]
    scale: Tensor
    log_error_scale: Tensor

    @property
    def value(self) -> Tensor:
        return self.level + self.periodic * self.scale


@dataclass(frozen=True)
class NeRTSizes:
    n_columns: int
    n_series: int
    n_terms: int
    n_coordinates: int
    n_periods: int
    latent_dim: int  # of a series's code; zero for no modulation
    encoding_dim: int
    n_frequencies: int
    max_frequency: float
    hidden_dim: int
    scale_dim: int
    n_layers: int
    fourier_dim: int | None = None  # if given, the layout is that of the authors' code
    modulation: str = "joint"


class FourierFeatures(nn.Module):
    """Equation 2, psi_F: A sin(omega c + delta) + B for each coordinate c, with all four learned.

    Beyond the paper, the first harmonics of each seasonality are appended, with a learned detuning.
    With a `fourier_dim`, delta stays zero and a linear layer compresses the features.
    """

    def __init__(self, sizes: NeRTSizes) -> None:
        super().__init__()
        shape = (sizes.n_coordinates, sizes.n_frequencies)
        self.omega = nn.Parameter(sizes.max_frequency * torch.rand(shape))
        self.delta: Tensor = (nn.Buffer if sizes.fourier_dim else nn.Parameter)(torch.zeros(shape))
        self.bias = nn.Parameter(torch.zeros(shape))
        self.amplitude = nn.Parameter(torch.ones(shape))
        self.detuning = nn.Parameter(torch.zeros(sizes.n_periods))
        self.width = math.prod(shape) + 2 * _N_HARMONICS * sizes.n_periods
        self.compression = None
        if sizes.fourier_dim is not None:
            self.compression = nn.Linear(self.width, sizes.fourier_dim)
            self.width = sizes.fourier_dim

    def forward(self, coordinates: Tensor, phases: Tensor) -> Tensor:
        psi = self.amplitude * torch.sin(coordinates[..., None] * self.omega + self.delta)
        angle = 2 * math.pi * phases + self.detuning * coordinates[:, :1]
        angles = angle[..., None] * torch.arange(1, _N_HARMONICS + 1, device=angle.device)
        parts = psi + self.bias, angles.sin(), angles.cos()
        features = torch.cat([part.flatten(1) for part in parts], 1)
        return features if self.compression is None else self.compression(features)


class ModulatedMLP(nn.Module):
    """Latent modulation (Appendix K): layers h <- f(W h + b + V z), with z the series's code."""

    def __init__(self, widths: Sequence[int], latent_dim: int, *, sine: bool) -> None:
        super().__init__()
        self.sine = sine
        self.layers = nn.ModuleList(nn.Linear(*shape) for shape in pairwise(widths))
        self.shifts = nn.ParameterList(
            torch.randn(latent_dim, width) / (4 * math.sqrt(latent_dim or 1))
            for width in widths[1:]
        )

    def initialise_as_siren(self) -> None:
        """Uniform weights within sqrt(6 / inputs), which keep the variance through sine layers."""
        for layer in self.layers:
            weight = layer.get_parameter("weight")
            nn.init.uniform_(weight, -(bound := (6 / weight.shape[1]) ** 0.5), bound)

    def forward(self, h: Tensor, code: Tensor) -> Tensor:
        activation = torch.sin if self.sine else torch.relu
        for layer, shift in zip(self.layers, self.shifts, strict=True):
            h = activation(layer(h) + code @ shift if len(shift) else layer(h))
        return h


class ProductHead(nn.Module):
    """The last layers of Equation 3: a sine for the periodic factor, a linear one for the scale."""

    def __init__(self, sizes: NeRTSizes) -> None:
        super().__init__()
        self.periodic, self.scale = nn.Linear(sizes.hidden_dim, 1), nn.Linear(sizes.scale_dim, 1)

    def forward(
        self, periodic: Tensor, scale: Tensor, cells: CellBatch, code: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        factor = self.scale(scale)[:, 0]
        return torch.zeros_like(factor), self.periodic(periodic)[:, 0].sin(), factor


class HarmonicHead(nn.Module):
    """The harmonic regression's factors, plus decoder outputs l, p and s that start at zero.

    level    = linear terms @ linear + l
    periodic = clip(Fourier terms @ fourier / amplitude + p, -1, 1)
    scale    = amplitude * exp(growth_rate * axis + s)
    """

    linear: Tensor
    fourier: Tensor
    growth_rate: Tensor
    amplitude: Tensor
    order: Tensor  # of each harmonic
    seasonality_index: Tensor  # of each harmonic

    def __init__(
        self, sizes: NeRTSizes, init: "HarmonicInit", index: np.ndarray, order: np.ndarray
    ) -> None:
        super().__init__()
        self.periodic = zeroed(nn.Linear(sizes.hidden_dim, 1))
        self.scale_and_level = zeroed(nn.Linear(sizes.scale_dim, 2))
        for name, values in (vars(init) | {"order": order}).items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))
        self.register_buffer("seasonality_index", torch.tensor(index))

    def forward(
        self, periodic: Tensor, scale: Tensor, cells: CellBatch, code: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        code = nn.functional.pad(code, (1, 0), value=1)

        def regression(weights: Tensor, terms: Tensor) -> Tensor:
            return ((weights[cells.column] @ terms[..., None])[..., 0] * code).sum(1)

        angle = 2 * math.pi * self.order * cells.phases[:, self.seasonality_index]
        seasonal = regression(self.fourier, torch.stack([angle.cos(), angle.sin()], -1).flatten(1))
        amplitude, rate = self.amplitude[cells.column], self.growth_rate[cells.column]
        log_factor, level = self.scale_and_level(scale).unbind(1)
        log_envelope = torch.minimum(rate * cells.linear_terms[:, 1], _GROWTH_LIMIT * rate.abs())
        return (
            regression(self.linear, cells.linear_terms) + level,
            (seasonal / amplitude + self.periodic(periodic)[:, 0]).clamp(-1, 1),
            amplitude * torch.exp(log_envelope + 3 * torch.tanh(log_factor / 3)),
        )


class NeRT(nn.Module):
    """Encoders of the coordinates and the column, a periodic and a scale decoder, and a head.

    From Woojin Cho, Minju Jo, Kookjin Lee and Noseong Park, "Neural Functions for Learning
    Periodic Signal". The equations and sections that this module names are that paper's.
    """

    def __init__(self, sizes: NeRTSizes, head: nn.Module, smoothness: float) -> None:
        super().__init__()
        self.sizes, self.head, self.smoothness = sizes, head, smoothness
        width, latent_dim = sizes.encoding_dim, sizes.latent_dim
        inner = width if sizes.fourier_dim is None else sizes.scale_dim
        self.time_embedding = _embedding(nn.Linear(sizes.n_coordinates, inner), inner, width)
        # This equals a linear layer on a one-hot vector, at a cost independent of the columns.
        one_hot_layer = nn.Embedding(sizes.n_columns, inner)
        self.column_embedding = _embedding(one_hot_layer, inner, width)
        self.fourier_features = FourierFeatures(sizes)
        shared, hidden = self.fourier_features.width + width, [sizes.hidden_dim] * sizes.n_layers
        periodic_latent_dim = 0 if sizes.modulation == "meta_scale" else latent_dim
        self.periodic_decoder = ModulatedMLP([shared, *hidden], periodic_latent_dim, sine=True)
        if sizes.fourier_dim is None:
            self.periodic_decoder.initialise_as_siren()
        else:
            # The variance of a linear layer's weight plus its bias.
            nn.init.normal_(one_hot_layer.weight, std=math.sqrt(2 / (3 * sizes.n_columns)))
        self.scale_decoder = ModulatedMLP([shared + width, sizes.scale_dim], latent_dim, sine=False)
        self.log_error_scale = zeroed(nn.Linear(sizes.scale_dim, 1))
        self.codes = nn.Parameter(0.3 * torch.randn(sizes.n_series, latent_dim))

    def unpack(self, packed: Tensor) -> CellBatch:
        """From a matrix that has the fields side by side."""
        widths = [1, 1, self.sizes.n_terms, self.sizes.n_coordinates, self.sizes.n_periods]
        column, series, *others = packed.split(widths, 1)
        return CellBatch(column[:, 0].long(), series[:, 0].long(), *others)

    def factors(self, cells: CellBatch, code: Tensor) -> Decomposition:
        """Equation 3: periodic = phi_p(psi_F, psi_f) and scale = phi_s(psi_F, psi_f, psi_t).

        `code` is (cells, latent_dim). The head holds the last layer of both decoders.
        """
        coordinates = cells.coordinates
        if isinstance(self.head, HarmonicHead):
            # Beyond the range of the axis, only the harmonic regression extrapolates.
            coordinates = torch.cat([coordinates[:, :1].clamp(-1, 1), coordinates[:, 1:]], 1)
        fourier = self.fourier_features(coordinates, cells.phases)
        shared = torch.cat([fourier, self.column_embedding(cells.column)], 1)
        hidden = self.scale_decoder(torch.cat([shared, self.time_embedding(coordinates)], 1), code)
        level, periodic, scale = self.head(self.periodic_decoder(shared, code), hidden, cells, code)
        log_error_scale = bounded_log_scale(self.log_error_scale(hidden.detach()))[:, 0]
        return Decomposition(level, periodic, scale, log_error_scale)

    def forward(self, packed: Tensor, codes: Tensor | None = None) -> NetOutput:
        """`codes` replaces the network's own."""
        cells, roughness = self.unpack(packed), None
        is_penalised = self.training and self.smoothness > 0
        if is_penalised:
            cells = cells._replace(coordinates=cells.coordinates.clone().requires_grad_())
        factors = self.factors(cells, (self.codes if codes is None else codes)[cells.series])
        if is_penalised:
            roughness = self.smoothness**0.5 * third_derivative(factors.scale, cells.coordinates)
        point, log_scale = factors.value[:, None], factors.log_error_scale[:, None]
        return NetOutput(point, log_scale, auxiliary_residual=roughness)


def _embedding(first: nn.Module, inner: int, width: int) -> nn.Module:
    """Equation 1, psi_t of the coordinates and psi_f of the column: FC_2(ReLU(FC_1(c)))."""
    return nn.Sequential(first, nn.ReLU(), nn.Linear(inner, width))


def third_derivative(values: Tensor, coordinates: Tensor) -> Tensor:
    """(cells, coordinates): d^3 value / dc^3, which Section 3.3 penalises in the scale factor."""

    def slope(of: Tensor) -> Tensor:
        return torch.autograd.grad(of.sum(), coordinates, create_graph=True)[0]

    first = slope(values)
    return torch.stack([slope(slope(first[:, k])[:, k])[:, k] for k in range(first.shape[1])], 1)
