"""Callbacks: the learning rate's schedule, weight averaging with early stopping, and progress."""

import math
import warnings
from typing import Any

import numpy as np
import torch
from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn
from skorch import NeuralNet
from skorch.callbacks import Callback, LRScheduler
from torch import Tensor

from skode.training._batches import ShuffledBatches


def _one_cycle(done: float) -> float:
    """A rise over a tenth of the steps, and then a fall to zero along a cosine."""
    return min(10 * done, 0.5 + 0.5 * math.cos(math.pi * max(done - 0.1, 0) / 0.9))


# The share of `lr`, as a function of the share of the steps that is done.
SCHEDULES = {"one_cycle": _one_cycle, "constant": lambda _: 1.0, "exponential": lambda t: 0.1**t}


class Schedule(Callback):
    """Sets the learning rate by one of `SCHEDULES`. It gives way to a scheduler of the user's."""

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def on_train_begin(self, net: NeuralNet, X: Any = None, **_: Any) -> None:
        self.n_steps_ = net.max_epochs * len(ShuffledBatches(X, net.batch_size))
        self.step_ = 0
        self.factors_ = [group["lr"] / net.lr for group in net.optimizer_.param_groups]
        self.is_replaced_ = any(isinstance(other, LRScheduler) for _, other in net.callbacks_)

    def on_batch_begin(self, net: NeuralNet, training: bool = False, **_: Any) -> None:
        if not training or self.is_replaced_:
            return
        self.step_ += 1
        share = SCHEDULES[self.kind](self.step_ / self.n_steps_)
        for group, factor in zip(net.optimizer_.param_groups, self.factors_, strict=True):
            group["lr"] = net.lr * factor * share


class KeepBestAverage(Callback):
    """Validate a moving average of the weights, stop when it stalls, and keep the best.

    The weights from before training compete too, and are kept unless they are beaten by `margin`,
    a share of their loss. After an epoch whose loss was not finite, training goes back to the
    best weights at a lower rate.

    Each member of an ensemble keeps its own best weights, and training stops when all have
    stalled. The margin is the first member's.
    """

    def __init__(self, patience: int, margin: float = 0.0, decay: float = 0.98) -> None:
        self.patience, self.margin, self.decay = patience, margin, decay

    def on_train_begin(self, net: NeuralNet, **_: Any) -> None:
        members = net.parameters_by_member_
        self.weights_ = [parameter.detach() for member in members for parameter in member]
        self.owner_ = np.repeat(np.arange(len(members)), [len(member) for member in members])
        self.average_, self.best_, self.unaveraged_ = (_copy(self.weights_) for _ in range(3))
        self.n_steps_, self.n_stalled_, self.n_recoveries_, self.is_averaged_ = 0, 0, 0, False
        self.least_loss_ = net.validation_losses()
        self.to_beat_ = self.least_loss_.copy()
        self.to_beat_[0] *= 1 - self.margin
        if not np.isfinite(self.least_loss_).all():
            raise FloatingPointError(
                "The loss is not finite before any training. Check that a field of your own gives "
                "finite values, or try another `method`."
            )

    def on_epoch_begin(self, net: NeuralNet, **_: Any) -> None:
        self.loss_shares_: list[Tensor] = []
        if self.is_averaged_:
            _assign(self.weights_, self.unaveraged_)
            self.is_averaged_ = False

    def on_batch_begin(self, net: NeuralNet, training: bool = False, **_: Any) -> None:
        if not training and not self.is_averaged_:
            _assign(self.unaveraged_, self.weights_)
            _assign(self.weights_, self.average_)
            self.is_averaged_ = True

    def on_batch_end(
        self,
        net: NeuralNet,
        batch: Any = None,
        training: bool = False,
        y_pred: Any = None,
        **_: Any,
    ) -> None:
        if training:
            self.n_steps_ += 1
            share = max(1 - self.decay, 4 / (self.n_steps_ + 3))
            torch._foreach_lerp_(self.average_, self.weights_, share)
        else:
            self.loss_shares_.append(net.loss_share(y_pred, batch))

    def on_epoch_end(self, net: NeuralNet, **_: Any) -> None:
        # A network that is still growing can neither be kept nor stall.
        is_whole = net.history[-1].get("is_whole", True)
        loss = np.array(torch.stack(self.loss_shares_).sum(0).tolist()) + (
            0 if is_whole else math.inf
        )
        self.n_stalled_ = 0 if (loss < self.least_loss_).any() else self.n_stalled_ + is_whole
        is_kept = loss < self.to_beat_
        self.least_loss_, self.to_beat_ = np.fmin([self.least_loss_, self.to_beat_], loss)
        net.history.record("kept", bool(is_kept.any()))
        for k in np.flatnonzero(is_kept[self.owner_]):
            self.best_[k].copy_(self.average_[k])
        if not math.isfinite(sum(net.history[-1, ("valid_loss", "train_loss")])):
            self._recover(net)
        if self.n_stalled_ >= self.patience:
            net.stop()

    def on_train_end(self, net: NeuralNet, **_: Any) -> None:
        _assign(self.weights_, self.best_)
        del self.weights_, self.average_, self.best_, self.unaveraged_
        self.loss_shares_ = []
        if self.n_recoveries_:
            warnings.warn(
                f"The loss was not finite in {self.n_recoveries_} of {len(net.history)} epochs. "
                "Training went back to its best weights each time; a lower `lr` may do better.",
                stacklevel=2,
            )

    def _recover(self, net: NeuralNet) -> None:
        self.n_recoveries_ += 1
        for weights in (self.unaveraged_, self.average_):
            _assign(weights, self.best_)
        net.optimizer_.state.clear()
        # Assigned directly, since set_params would build the optimiser anew.
        net.lr /= 4
        for group in net.optimizer_.param_groups:
            group["lr"] /= 4


class ProgressBar(Callback):
    """Epochs and losses, on standard error."""

    def on_train_begin(self, net: NeuralNet, **_: Any) -> None:
        columns = *Progress.get_default_columns()[:-1], TimeElapsedColumn()
        self.progress_ = Progress(*columns, "{task.fields[loss]}", console=Console(stderr=True))
        self.task_ = self.progress_.add_task("Training", total=net.max_epochs, loss="")
        self.progress_.start()

    def on_epoch_end(self, net: NeuralNet, **_: Any) -> None:
        loss = f"validation loss {net.history[-1, 'valid_loss']:.4f}"
        self.progress_.update(self.task_, advance=1, loss=loss)

    def on_train_end(self, net: NeuralNet, **_: Any) -> None:
        self.progress_.update(self.task_, completed=net.max_epochs)
        self.close()

    def close(self) -> None:
        """Release the terminal."""
        if hasattr(self, "progress_"):
            self.progress_.stop()
            del self.progress_

    def __getstate__(self) -> dict[str, Any]:
        """A bar holds a lock, and a checkpoint pickles the net while it runs."""
        return {name: value for name, value in vars(self).items() if name != "progress_"}


def _copy(tensors: list[Tensor]) -> list[Tensor]:
    return [tensor.clone() for tensor in tensors]


def _assign(targets: list[Tensor], sources: list[Tensor]) -> None:
    torch._foreach_copy_(targets, sources)
