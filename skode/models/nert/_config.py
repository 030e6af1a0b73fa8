"""The hyperparameters that shape a NeRT model, as the user gave them."""

from collections.abc import Sequence
from dataclasses import dataclass

from skode._checks import check_choice, check_count, check_positive
from skode.data._times import Span
from skode.preprocessing._scaling import SCALINGS


@dataclass(frozen=True)
class NeRTConfig:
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
    fourier_dim: int | None
    validation: str
    modulation: str
    causal: bool = False

    def __post_init__(self) -> None:
        check_choice("coordinates", self.coordinates, ("auto", "elapsed", "calendar", "phases"))
        check_choice("scaling", self.scaling, SCALINGS)
        for name in ("linear_start", "neighbours", "causal"):
            check_choice(name, getattr(self, name), (False, True))
        for name in ("hidden_dim", "scale_dim", "encoding_dim", "n_layers", "n_frequencies"):
            check_count(name, getattr(self, name))
        check_choice("validation", self.validation, ("blocks", "cells"))
        check_choice("modulation", self.modulation, ("joint", "meta", "meta_scale"))
        if self.modulation != "joint" and self.linear_start:
            raise ValueError(
                f"modulation={self.modulation!r} cannot adjust the harmonic regression. Pass "
                "linear_start=False, or start from from_paper('modulated')."
            )
        if self.fourier_dim is not None:
            check_count("fourier_dim", self.fourier_dim)
        check_count("latent_dim", self.latent_dim, minimum=0)
        check_positive("max_frequency", self.max_frequency)
        check_positive("smoothness", self.smoothness, or_zero=True)

    @property
    def time_encoding(self) -> str:
        """`coordinates`, with "auto" resolved.

        Given the time itself, the network memorises stretches of the data. That leaks the future
        into a causal fill, and leaves residuals too small for the residual model to learn from.
        """
        if self.causal or (self.coordinates == "auto" and self.neighbours):
            return "phases"
        return "elapsed" if self.coordinates == "auto" else self.coordinates
