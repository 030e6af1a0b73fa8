"""The skorch net that trains every skode module."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Self

import numpy as np
import torch
from skorch import NeuralNet
from skorch.callbacks import EarlyStopping, EpochTimer, PassthroughScoring
from skorch.callbacks.scoring import ScoringBase
from skorch.utils import TeeGenerator, to_numpy
from torch import Tensor

from skode.data._windows import Windows
from skode.nn._heads import NetOutput
from skode.stats._calibration import PointAndScale
from skode.training._batches import DeviceDataset, NetInput, to_device
from skode.training._callbacks import ProgressBar
from skode.training._scoring import ObservedCells, scoring_arguments

# From a module and its criterion, a faster `train_step_single` if there is one.
StepCompiler = Callable[[Any, Any], Callable[[Any], dict[str, Any]] | None]


class _Stop(Exception):
    """Training has ended on purpose. skorch signals this as Ctrl-C, and so swallows both."""


class SkorchNet(NeuralNet):
    """A NeuralNet on a `DeviceDataset`, which passes Ctrl-C on, and skips a step of NaN loss."""

    # The prefixes of the attributes that a pickle from CUDA moves to the CPU. skorch lists only
    # `module_`, but `module` is the same object, and callbacks keep copies of it.
    cuda_dependent_attributes_: ClassVar[list[str]] = ["module", "criterion", "callbacks"]

    def __init__(self, *args: Any, max_grad_norm: float | None = 1.0, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.max_grad_norm = max_grad_norm

    @property
    def _default_callbacks(self) -> list[tuple[str, Any]]:
        return [
            ("epoch_timer", EpochTimer()),
            ("train_loss", PassthroughScoring(name="train_loss", on_train=True)),
            ("valid_loss", PassthroughScoring(name="valid_loss")),
        ]

    def fit_datasets(
        self,
        training: DeviceDataset,
        validation: DeviceDataset,
        compile_step: StepCompiler | None = None,
    ) -> Self:
        self.initialize()
        self.compiled_step_ = compile_step and compile_step(self.module_, self.criterion_)
        self.validation_, self.is_stopping_ = validation, False
        members = getattr(self.module_, "members", [self.module_])
        self.parameters_by_member_ = [list(member.parameters()) for member in members]
        try:
            self.notify("on_train_begin", X=training, y=None)
            with contextlib.suppress(_Stop):
                self.fit_loop(training)
            self.notify("on_train_end", X=training, y=None)
        finally:
            del self.validation_, self.parameters_by_member_, self.compiled_step_
            for _, callback in self.callbacks_:
                if isinstance(callback, ProgressBar):
                    callback.close()
        self.optimizer_.state.clear()
        self.optimizer_.zero_grad()
        return self

    def stop(self) -> None:
        """End training once every callback has seen the end of this epoch."""
        self.is_stopping_ = True

    def notify(self, method_name: str, **kwargs: Any) -> None:
        getattr(self, method_name)(self, **kwargs)
        for _, callback in self.callbacks_:
            arguments: dict[str, Any] | None = kwargs
            if isinstance(callback, ScoringBase):
                arguments = scoring_arguments(self, callback, method_name, kwargs)
            try:
                if arguments is not None:
                    getattr(callback, method_name)(self, **arguments)
            except KeyboardInterrupt:
                if not isinstance(callback, EarlyStopping):
                    raise
                self.stop()
        if method_name == "on_epoch_end" and self.is_stopping_:
            raise _Stop

    def get_split_datasets(
        self, X: DeviceDataset, y: None = None, **_: Any
    ) -> tuple[DeviceDataset, DeviceDataset]:
        return X, self.validation_

    def infer(self, x: NetInput, **_: Any) -> NetOutput:
        return self.module_(x)

    def _set_training(self, training: bool = True) -> None:
        """skorch would walk every module at every batch."""
        if (self.module_.training, self.criterion_.training) != (training, training):
            super()._set_training(training)

    def get_loss(self, y_pred: NetOutput, y_true: Tensor, *_: Any, **__: Any) -> Tensor:
        return self.criterion_(y_pred, y_true)

    def train_step(self, batch: tuple[NetInput, Tensor], **_: Any) -> dict[str, Any]:
        members = self.parameters_by_member_
        for parameter in itertools.chain(*members):
            parameter.grad = None
        self._set_training(True)
        try:
            step: dict[str, Any] = (self.compiled_step_ or self.train_step_single)(batch)
        except FloatingPointError:
            return {"loss": torch.tensor(math.nan), "y_pred": None}
        gradients = map(_gradients, members)
        # Each member is clipped by itself, so that the norm of all stays within the limit.
        limit = self.max_grad_norm and self.max_grad_norm / math.sqrt(len(members))
        norm = sum(_clip(part, limit) for part in gradients)
        named = TeeGenerator(self.get_all_learnable_params())
        self.notify("on_grad_computed", named_parameters=named, batch=batch, training=True)
        if not math.isfinite(norm):
            return step | {"loss": torch.tensor(math.nan)}
        self.optimizer_.step()
        return step

    def validation_step(self, batch: tuple[NetInput, Tensor], **_: Any) -> dict[str, Any]:
        try:
            return super().validation_step(batch)
        except FloatingPointError:
            return {"loss": torch.tensor(math.nan), "y_pred": None}

    def validation_losses(self) -> np.ndarray:
        """Each member's part of the loss that an epoch would record for the present weights."""
        batches = self.get_iterator(self.validation_, training=False)
        parts = (self.loss_share(self.validation_step(batch)["y_pred"], batch) for batch in batches)
        return sum(parts, np.zeros(len(self.parameters_by_member_)))

    def loss_share(self, output: NetOutput | None, batch: tuple[NetInput, Tensor]) -> np.ndarray:
        """What a validation batch adds to each member's loss. A failed solve has no output."""
        if output is None:
            return np.array(math.nan)
        losses: np.ndarray = self.criterion_.by_member(output, batch[1]).cpu().numpy()
        return losses * len(batch[1]) / len(self.validation_)

    def run(self, inputs: Windows[np.ndarray] | np.ndarray) -> NetOutput:
        """The module's output for inputs that are arrays, on the net's device."""
        self._set_training(False)
        with torch.no_grad():
            return self.infer(to_device(inputs, self.device))

    def forward_iter(self, X: Any, training: bool = False, device: str = "cpu") -> Iterator[Tensor]:
        """What `predict` and `forward` join: the point output, in the module's scaled units."""
        if isinstance(X, DeviceDataset):
            X = ObservedCells(self.get_iterator(X, training=False))
        if isinstance(X, ObservedCells):
            yield from (values.to(device) for values in X.predictions(self))
        else:
            inputs = X.map(to_numpy) if isinstance(X, Windows) else to_numpy(X)
            yield self.run(inputs).point.to(device)

    def __getstate__(self) -> dict[str, Any]:
        """A checkpoint holds no data."""
        state: dict[str, Any] = super().__getstate__()
        for name in "validation_", "parameters_by_member_", "compiled_step_":
            state.pop(name, None)
        return state

    def predict_windows(self, windows: Windows[np.ndarray]) -> PointAndScale:
        """Of the targets alone: the module may forecast the covariates too."""
        output, targets = self.run(windows), slice(windows.n_targets)
        if output.log_scale is None or output.log_scale.shape != output.point.shape:
            raise ValueError("The network does not give a scale for each of its outputs.")
        parts = output.point[..., targets], output.log_scale[..., targets].exp()
        return PointAndScale(*(part.cpu().numpy() for part in parts))

    def predict_members(self, windows: Windows[np.ndarray]) -> np.ndarray:
        """For a module that is an ensemble."""
        self._set_training(False)
        with torch.no_grad():
            return self.module_.quantiles(to_device(windows, self.device)).cpu().numpy()


def _gradients(parameters: list[Any]) -> list[Tensor]:
    """The gradients that there are: as one tensor, if they are the parts of one."""
    gradients = [parameter.grad for parameter in parameters if parameter.grad is not None]
    whole = gradients[0]._base if len(gradients) == len(parameters) else None
    return [whole] if whole is not None and all(g._base is whole for g in gradients) else gradients


def _clip(gradients: list[Tensor], limit: float | None) -> float:
    """Scale gradients down to a norm of `limit`, at a third of torch's cost. Gives their norm."""
    if not gradients:
        return 0.0
    norm = float(torch.cat([gradient.reshape(-1) for gradient in gradients]).norm())
    if limit is not None and norm > limit:
        torch._foreach_mul_(gradients, limit / norm)
    return norm
