"""The skorch net that trains every skode module."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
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
from skode.training._batches import Batch, DeviceDataset, NetInput, to_device
from skode.training._callbacks import ProgressBar
from skode.training._optimizer import clip_gradients
from skode.training._scoring import ObservedCells, scoring_arguments

# Sets the gradients for a batch, each member's clipped to a norm, and gives what skorch's
# `train_step_single` does. The loss is NaN if a gradient is not finite.
Step = Callable[[Batch, float | None], dict[str, Any]]
# From a module, its criterion and a dataset, a faster step than autograd's if there is one.
StepCompiler = Callable[[Any, Any, DeviceDataset], Step | None]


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
        self.compiled_step_ = compile_step and compile_step(self.module_, self.criterion_, training)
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

    def train_step(self, batch: Batch, **_: Any) -> dict[str, Any]:
        self._set_training(True)
        # Each member is clipped by itself, so that the norm of all stays within the limit.
        members = self.parameters_by_member_
        limit = self.max_grad_norm and self.max_grad_norm / math.sqrt(len(members))
        try:
            step = (self.compiled_step_ or self._autograd_step)(batch, limit)
        except FloatingPointError:
            return _failed_step(batch)
        named = TeeGenerator(self._parameters_in_step())
        self.notify("on_grad_computed", named_parameters=named, batch=batch, training=True)
        self.optimizer_.found_inf = step["loss"].isnan().float()
        self.optimizer_.step()
        return step

    def _autograd_step(self, batch: Batch, limit: float | None) -> dict[str, Any]:
        """A `Step`."""
        for parameter in itertools.chain(*self.parameters_by_member_):
            parameter.grad = None
        step: dict[str, Any] = self.train_step_single(batch)
        norms = [clip_gradients(member, limit) for member in self.parameters_by_member_]
        return step | {"loss": step["loss"].where(torch.stack(norms).sum() < math.inf, math.nan)}

    def _parameters_in_step(self) -> Iterator[tuple[str, Tensor]]:
        """Callbacks expect gradients, and a memory member has none on most batches."""
        _, *others = self.parameters_by_member_
        idle = {p for member in others if all(p.grad is None for p in member) for p in member}
        yield from (pair for pair in self.get_all_learnable_params() if pair[1] not in idle)

    def validation_step(self, batch: Batch, **_: Any) -> dict[str, Any]:
        try:
            return super().validation_step(batch)
        except FloatingPointError:
            return _failed_step(batch)

    def run_single_epoch(
        self, iterator: Iterable[Any], training: bool, prefix: str, step_fn: Callable[..., Any]
    ) -> None:
        """As skorch's, but a loss stays on the device unless a user's callback may read it."""
        is_watched = any(
            not isinstance(callback, EpochTimer | PassthroughScoring)
            and not type(callback).__module__.startswith("skode.")
            for _, callback in self.callbacks_
        )
        n_batches = 0
        for batch in iterator:
            self.notify("on_batch_begin", batch=batch, training=training)
            step = step_fn(batch)
            loss = step["loss"].detach()
            self.history.record_batch(f"{prefix}_loss", loss.item() if is_watched else loss)
            self.history.record_batch(f"{prefix}_batch_size", len(batch.rows))
            self.notify("on_batch_end", batch=batch, training=training, **step)
            n_batches += 1
        self.history.record(f"{prefix}_batch_count", n_batches)

    def on_epoch_end(self, net: NeuralNet, **_: Any) -> None:
        """Read the losses that are still on the device, before any callback does."""
        unread = [
            (batch, name)
            for batch in self.history[-1]["batches"]
            for name, value in batch.items()
            if isinstance(value, Tensor) and name in ("train_loss", "valid_loss")
        ]
        if unread:
            losses = torch.stack([batch[name] for batch, name in unread]).tolist()
            for (batch, name), loss in zip(unread, losses, strict=True):
                batch[name] = loss

    def validation_losses(self) -> np.ndarray:
        """Each member's part of the loss that an epoch would record for the present weights."""
        batches = self.get_iterator(self.validation_, training=False)
        parts = [self.loss_share(self.validation_step(batch)["y_pred"], batch) for batch in batches]
        return np.array(torch.stack(parts).sum(0).tolist())

    def loss_share(self, output: NetOutput | None, batch: Batch) -> Tensor:
        """What a validation batch adds to each member's loss. A failed solve has no output."""
        if output is None:
            return batch[1].new_full([len(self.parameters_by_member_)], math.nan)
        losses: Tensor = self.criterion_.by_member(output, batch[1])
        return losses * (len(batch.rows) / len(self.validation_))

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
        return _point_and_scale(self.run(windows), windows.n_targets)

    def predict_members(self, windows: Windows[np.ndarray]) -> tuple[PointAndScale, np.ndarray]:
        """For a module that is an ensemble."""
        self._set_training(False)
        with torch.no_grad():
            first, others = self.module_.predict(to_device(windows, self.device))
        return _point_and_scale(first, windows.n_targets), others.cpu().numpy()


def _point_and_scale(output: NetOutput, n_targets: int) -> PointAndScale:
    if output.log_scale is None or output.log_scale.shape != output.point.shape:
        raise ValueError("The network does not give a scale for each of its outputs.")
    point, log_scale = (part.cpu().numpy() for part in (output.point, output.log_scale))
    return PointAndScale(point[..., :n_targets], np.exp(log_scale[..., :n_targets]))


def _failed_step(batch: Batch) -> dict[str, Any]:
    return {"loss": batch[1].new_full((), math.nan), "y_pred": None}
