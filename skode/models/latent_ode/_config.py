"""Assemble a latent ODE from an estimator's parameters, and train it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import torch
from torch import nn

from skode._checks import as_list, check_choice, check_count, is_number, parameters_for
from skode.forecasting.windows._instances import Examples
from skode.forecasting.windows._linear import FEW_TARGETS
from skode.forecasting.windows._spec import WindowSpec
from skode.forecasting.windows._training_data import TrainingData
from skode.models.latent_ode._encoders import ReversedEncoder
from skode.models.latent_ode._growing import GrowingField, square_layers
from skode.models.latent_ode._network import LatentODE, Wiring
from skode.models.latent_ode._oscillators import Oscillators
from skode.models.latent_ode._per_target import PerTargetHead
from skode.nn._fields import LeakyField, MLPField
from skode.nn._heads import ACTIVATIONS, Decoder, InitialState, LinearForecast, zeroed
from skode.solve._solver import Solver
from skode.training._trainer import Trainer
from skode.training._window_net import WindowNet

FieldFactory = Callable[[int, int], nn.Module]
# From (features, latent_dim, design, solver) to a module with a `width`, the size of its summary.
EncoderFactory = Callable[[int, int, WindowSpec, Solver], Any]

_PARTS = ("encoder", "field", "decoder", "output")


@dataclass(frozen=True)
class LatentODEConfig:
    """All fields but the first three and the last are the estimators' parameters of those names."""

    make_encoder: EncoderFactory
    solver: Solver
    trainer: Trainer
    latent_dim: int | float
    hidden_dim: int
    n_layers: int
    field: str | FieldFactory
    activation: str
    linear_start: bool
    covariates_to: str | Sequence[str] = _PARTS[:3]
    decoder_dim: int | None = None
    reconstruct: bool = False
    n_oscillators: int = 0
    grows: bool = False  # whether the layers after the first are ones to fade in

    @classmethod
    def of(cls, estimator: object, make_encoder: EncoderFactory) -> Self:
        solver = Solver(**parameters_for(Solver, estimator))
        return cls(make_encoder, solver, Trainer.of(estimator), **parameters_for(cls, estimator))

    def __post_init__(self) -> None:
        if not self._is_share:
            check_count("latent_dim", self.latent_dim)
        check_count("hidden_dim", self.hidden_dim)
        check_count("n_layers", self.n_layers)
        check_count("n_oscillators", self.n_oscillators, minimum=0)
        if self.decoder_dim is not None:
            check_count("decoder_dim", self.decoder_dim)
        check_choice("reconstruct", self.reconstruct, (False, True))
        check_choice("activation", self.activation, ACTIVATIONS)
        if isinstance(self.field, nn.Module):
            raise TypeError(
                f"field={type(self.field).__name__}(...) is a module, but its size depends on the "
                "data. Pass its class, or a function of (latent_dim, n_inputs) that makes it."
            )
        if not callable(self.field):
            check_choice("field", self.field, ("leaky", "mlp"))
        for part in as_list(self.covariates_to):
            check_choice("covariates_to", part, _PARTS)

    def learn(self, course: TrainingData) -> WindowNet:
        with_covariates = "output" in as_list(self.covariates_to)
        examples = course.examples(with_covariates=with_covariates)
        linear = None
        if self.linear_start and len(examples[0]):
            absolute = self.trainer.loss == "absolute"
            weights = course.linear_weights(absolute=absolute, with_covariates=with_covariates)
            parts = (weights.inputs, weights.recent, weights.bias)
            linear = LinearForecast(
                *(torch.tensor(part.copy(), dtype=torch.float32) for part in parts)
            )
            # Gradient steps on so many weights add more noise than they take error away.
            linear.requires_grad_(len(course.design.unit) <= FEW_TARGETS)
        module = self._assemble(course, examples[0], linear)
        return WindowNet.train(self.trainer, module, course, examples, self.linear_start)

    def _assemble(
        self, course: TrainingData, examples: Examples, linear: LinearForecast | None
    ) -> LatentODE:
        design, wiring = course.design, self._wiring(course.design, examples)
        n_columns = len(design.unit) + len(design.is_past)
        latent_dim = int(max(self.latent_dim * n_columns, 1) if self._is_share else self.latent_dim)
        encoder = self.make_encoder(wiring.encoder, latent_dim, design, self.solver)
        width = encoder.width
        encoder = ReversedEncoder(encoder) if self.reconstruct else encoder
        initial_state = InitialState(width, latent_dim, self.trainer.kl_weight is not None)
        field = self._field(latent_dim, wiring.field)
        n_outputs = examples.target.shape[-1]
        decoder = self._decoder(latent_dim + wiring.decoder, n_outputs)
        if self.linear_start:
            zeroed(decoder.mean)
        # Asking for kernels that cannot serve should fail here, whether or not training runs.
        self.solver.uses_kernels(field, torch.empty(0, device=self.trainer.device))
        waves = Oscillators(width, self.n_oscillators, n_outputs) if self.n_oscillators else None
        each_target = None
        if linear is not None and FEW_TARGETS < examples.n_targets == n_outputs:
            each_target = PerTargetHead(n_outputs, examples.n_own, examples.windows.fade.shape[-1])
        parts = encoder, initial_state, field, decoder, linear
        return LatentODE(*parts, wiring, self.solver, waves, each_target)

    def _decoder(self, n_inputs: int, n_outputs: int) -> Decoder:
        width = self.decoder_dim or self.hidden_dim
        if self.grows:
            growth = square_layers(width, self.n_layers - 1)
            return Decoder(n_inputs, [width], n_outputs, self.activation, growth)
        return Decoder(n_inputs, [width] * self.n_layers, n_outputs, self.activation)

    def _wiring(self, design: WindowSpec, examples: Examples) -> Wiring:
        n_history, n_inputs = examples.windows.history.shape[-1], examples.windows.inputs.shape[-1]
        reads = {part: n_inputs * (part in as_list(self.covariates_to)) for part in _PARTS}
        n_knots = (
            design.reach.span + self.reconstruct * design.context.span
        ) / design.reach.spacing
        return Wiring(
            # A history's features are the targets' own, and then the inputs.
            encoder=n_history - n_inputs + reads["encoder"],
            field=reads["field"],
            decoder=reads["decoder"],
            # Nothing bounds the state of an MLP field, so its whole solve takes one unit of time.
            knot_time=1 / n_knots if self.field == "mlp" else 1,
            retraced=self.reconstruct * len(design.unit),
        )

    def _field(self, latent_dim: int, n_inputs: int) -> nn.Module:
        if callable(self.field):
            return self.field(latent_dim, n_inputs)
        if self.grows:
            leaks = self.field == "leaky"
            return GrowingField(latent_dim, n_inputs, self.hidden_dim, self.n_layers, leaks)
        if self.field == "mlp":
            return MLPField(latent_dim, n_inputs, [self.hidden_dim] * self.n_layers, "elu")
        return LeakyField(latent_dim, n_inputs, self.hidden_dim)

    @property
    def _is_share(self) -> bool:
        size = self.latent_dim
        return is_number(size) and not isinstance(size, Integral) and 0 < size <= 1
