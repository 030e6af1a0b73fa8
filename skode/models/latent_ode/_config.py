"""The hyperparameters of a latent ODE, which build its network and train it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self

import torch
from torch import nn

from skode._checks import (
    as_list,
    check_choice,
    check_count,
    check_positive,
    is_number,
    parameters_for,
)
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._windows import PAST_TARGET_BLOCKS, Windows
from skode.forecasting._predictor import WindowPredictor
from skode.forecasting.windows._blocks import EXTRA_BLOCKS
from skode.forecasting.windows._linear import FEW_TARGETS
from skode.forecasting.windows._params import WindowParams
from skode.forecasting.windows._spec import WindowSpec
from skode.forecasting.windows._training_data import TrainingData
from skode.models.latent_ode._compiled_step import CompiledStep
from skode.models.latent_ode._encoders import (
    ODECellEncoder,
    ODEEncoder,
    ReversedEncoder,
    RNNEncoder,
)
from skode.models.latent_ode._ensemble import Ensemble
from skode.models.latent_ode._growing import LAYERS, GrowingEncoder, GrowingField, square_layers
from skode.models.latent_ode._heads import InitialStateHead, LinearHead, PerTargetHead
from skode.models.latent_ode._network import LatentODE
from skode.models.latent_ode._oscillators import Oscillators
from skode.models.latent_ode._stages import Stages
from skode.nn._fields import LeakyField, MLPField
from skode.nn._heads import ACTIVATIONS, Decoder, zeroed
from skode.solve._solver import Solver
from skode.training._net import SkorchNet
from skode.training._trainer import Trainer, seeded

FieldFactory = Callable[[int, int], nn.Module]

_PARTS = ("encoder", "field", "decoder")
_CELLS = {"ode-lstm": nn.LSTMCell, "ode-rnn": nn.RNNCell}
_TIME_UNITS_IN_CONTEXT = 4


@dataclass(frozen=True)
class LatentODEConfig:
    """Except `solver`, `trainer` and `cutoff_steps`, the fields are estimators' parameters."""

    solver: Solver
    trainer: Trainer
    encoder: str
    latent_dim: int | float
    hidden_dim: int
    n_layers: int
    field: str | FieldFactory
    activation: str
    linear_start: bool
    covariates_to: str | Sequence[str] = _PARTS
    encoder_dim: int | None = None
    decoder_dim: int | None = None
    reconstruct: bool = False
    n_oscillators: int = 0
    n_members: int = 1
    n_stages: int | None = None  # None for a network that does not grow
    cutoff_steps: list[float] | None = None  # the parameter `cutoffs`, in steps
    equal_stages: bool = False
    time_span: float = 1.0

    @classmethod
    def of(cls, estimator: object, **others: Any) -> Self:
        solver = Solver(**parameters_for(Solver, estimator))
        return cls(solver, Trainer.of(estimator), **parameters_for(cls, estimator), **others)

    def __post_init__(self) -> None:
        if not self._is_share:
            check_count("latent_dim", self.latent_dim)
        check_count("hidden_dim", self.hidden_dim)
        check_count("n_layers", self.n_layers)
        check_count("n_members", self.n_members)
        check_count("n_oscillators", self.n_oscillators, minimum=0)
        if self.decoder_dim is not None:
            check_count("decoder_dim", self.decoder_dim)
        check_positive("time_span", self.time_span)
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
            check_choice("covariates_to", part, (*_PARTS, "output"))

    def fit(
        self, schema: Schema, rows: Rows, params: WindowParams, seed: int
    ) -> WindowPredictor[SkorchNet]:
        # Untrained memory members would only dilute the ridge start.
        is_ensemble = self.n_members > 1 and self.trainer.max_epochs > 0
        params = replace(params, has_memory=is_ensemble and params.direction > 0)
        with seeded(seed):
            return WindowPredictor.fit(schema, rows, params, self._train, seed)

    def _train(self, data: TrainingData) -> SkorchNet:
        with_covariates, trainer = "output" in as_list(self.covariates_to), self.trainer
        labelled = data.windows(with_covariates=with_covariates)
        (windows, target), linear = labelled[0], None
        if self.linear_start and len(windows):
            absolute = trainer.loss == "absolute"
            linear = LinearHead(data.fit_linear(absolute=absolute, with_covariates=with_covariates))
            # Gradient steps on so many weights add more noise than they take error away.
            linear.requires_grad_(windows.n_targets <= FEW_TARGETS)
        if self.n_stages is not None:
            spacing = data.spec.future_grid.spacing
            cutoffs = self.cutoff_steps and [s / spacing for s in self.cutoff_steps]
            stages = Stages(self.n_stages, cutoffs, self.equal_stages)
            trainer = replace(trainer, callbacks=[("stages", stages), *as_list(trainer.callbacks)])
        first = self._network(data.spec, windows, target.shape[-1], linear)
        network: nn.Module = first
        if data.spec.memory is not None:
            network = Ensemble.around(first, self.n_members, data.spec.memory, windows)
        net = trainer.train_on_windows(
            network, data, labelled, warm_started=self.linear_start, compile_step=CompiledStep.of
        )
        if isinstance(network, Ensemble):
            network.add_pretrained(trainer.device)
        return net

    def _network(
        self, spec: WindowSpec, windows: Windows[Any], n_outputs: int, linear: LinearHead | None
    ) -> LatentODE:
        readers = tuple(part for part in _PARTS if part in as_list(self.covariates_to))
        n_inputs = {part: windows.future_feat.width * (part in readers) for part in _PARTS}
        n_past = len(windows.past_feat.columns(PAST_TARGET_BLOCKS)) + n_inputs["encoder"]
        extra = windows.future_feat.columns(name for name in spec.blocks if name in EXTRA_BLOCKS)
        n_columns = spec.n_targets + len(spec.is_past) + len(extra)
        latent_dim = int(max(self.latent_dim * n_columns, 1) if self._is_share else self.latent_dim)
        encoder = self._encoder(n_past, latent_dim, spec)
        initial_state = InitialStateHead(
            encoder.width, latent_dim, self.trainer.kl_weight is not None
        )
        field = self._field(latent_dim, n_inputs["field"])
        decoder = self._decoder(latent_dim + n_inputs["decoder"], n_outputs)
        # Asking for kernels that cannot serve should fail here, whether or not training runs.
        self.solver.uses_kernels(field, torch.empty(0, device=self.trainer.device))
        oscillators = per_target = None
        if self.n_oscillators:
            oscillators = Oscillators(encoder.width, self.n_oscillators, n_outputs)
        if linear is not None and FEW_TARGETS < spec.n_targets == n_outputs:
            n_features = len(windows.origin_feat.columns(windows.per_target_blocks))
            per_target = PerTargetHead(n_outputs, n_features, windows.lead_decay.shape[-1])
        solved_span = spec.prediction_length + self.reconstruct * spec.context_length
        n_steps = solved_span / spec.future_grid.spacing
        return LatentODE(
            ReversedEncoder(encoder) if self.reconstruct else encoder,
            initial_state,
            field,
            decoder,
            linear=linear,
            oscillators=oscillators,
            per_target=per_target,
            solver=self.solver,
            covariates_to=readers,
            # Nothing bounds the state of an MLP field, so its whole solve takes a fixed time.
            grid_step=self.time_span / n_steps if self.field == "mlp" else 1,
            reconstructs=self.reconstruct,
        )

    def _encoder(self, n_features: int, latent_dim: int, spec: WindowSpec) -> Any:
        """A module with a `width`, the size of its summary."""
        if self.n_stages is not None:
            sizes = n_features, latent_dim, self._depth
            return GrowingEncoder(LAYERS[self.encoder], *sizes, self.solver, spec.at_observations)
        if self.encoder == "ode":
            return ODEEncoder(n_features, latent_dim, self.hidden_dim, self.solver)
        width = self.encoder_dim or self.hidden_dim
        if self.encoder == "rnn":
            return RNNEncoder(n_features, width)
        time_unit = spec.context_length / spec.future_grid.spacing / _TIME_UNITS_IN_CONTEXT
        cell = _CELLS[self.encoder](n_features, width)
        return ODECellEncoder(cell, self.hidden_dim, time_unit, self.solver)

    def _field(self, latent_dim: int, n_inputs: int) -> nn.Module:
        if callable(self.field):
            return self.field(latent_dim, n_inputs)
        if self.n_stages is not None:
            leaks = self.field == "leaky"
            return GrowingField(latent_dim, n_inputs, self.hidden_dim, self._depth, leaks)
        if self.field == "mlp":
            return MLPField(latent_dim, n_inputs, [self.hidden_dim] * self.n_layers, "elu")
        return LeakyField(latent_dim, n_inputs, self.hidden_dim)

    def _decoder(self, n_inputs: int, n_outputs: int) -> Decoder:
        width = self.decoder_dim or self.hidden_dim
        if self.n_stages is None:
            decoder = Decoder(n_inputs, [width] * self.n_layers, n_outputs, self.activation)
        else:
            fade_in = square_layers(width, self._depth - 1)
            decoder = Decoder(n_inputs, [width], n_outputs, self.activation, fade_in)
        if self.linear_start:
            zeroed(decoder.point)
        return decoder

    @property
    def solves_backwards(self) -> bool:
        """Whether one autonomous ODE reconstructs the context, and so can run back from it."""
        is_autonomous = self.field == "mlp" and as_list(self.covariates_to) == ["encoder"]
        return self.reconstruct and is_autonomous and not self.linear_start

    @property
    def _depth(self) -> int:
        return max(self.n_layers, self.n_stages or 1)

    @property
    def _is_share(self) -> bool:
        """Whether `latent_dim` is a share of the number of columns."""
        size = self.latent_dim
        return is_number(size) and not isinstance(size, Integral) and 0 < size <= 1
