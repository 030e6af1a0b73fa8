"""The parameters of training that all estimators share, and the net that they make."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from threadpoolctl import ThreadpoolController
from torch import nn

from skode._checks import as_list, check_choice, check_count, check_positive, parameters_for
from skode._random import seed_of
from skode._threads import FIT_LOCK, thread_budget
from skode.forecasting.windows._instances import LabelledWindows
from skode.forecasting.windows._training_data import TrainingData
from skode.training._batches import DeviceDataset, OrderedBatches, ShuffledBatches
from skode.training._callbacks import SCHEDULES, KeepBestAverage, ProgressBar, Schedule
from skode.training._losses import LOSSES, MaskedLoss
from skode.training._net import SkorchNet, StepCompiler
from skode.training._optimizer import AdamW

# An ensemble's memory members start from pretrained weights, and should stay near them.
_MEMORY_MEMBERS, _FINE_TUNING_LR, _FINE_TUNING_DECAY = "members.[1-9]*", 2e-3, 0.01


@dataclass(frozen=True)
class Trainer:
    """The settings of training. Except `decay`, the fields are estimators' parameters."""

    max_epochs: int
    batch_size: int
    lr: float
    loss: str = "absolute"
    kl_weight: float | None = None
    scaling: str = "standard"
    max_grad_norm: float | None = 1.0
    decay: float = 0.98  # of the moving average of the weights
    callbacks: Any = None
    device: Any = "auto"
    verbose: int = 0
    weight_decay: float = 0.05
    schedule: str = "one_cycle"

    @classmethod
    def of(cls, estimator: object) -> Self:
        return cls(**parameters_for(cls, estimator))

    def __post_init__(self) -> None:
        check_count("max_epochs", self.max_epochs, minimum=0)
        check_count("batch_size", self.batch_size)
        check_positive("lr", self.lr)
        check_choice("loss", self.loss, LOSSES)
        check_positive("weight_decay", self.weight_decay, or_zero=True)
        check_choice("schedule", self.schedule, SCHEDULES)
        if self.kl_weight is not None:
            check_positive("kl_weight", self.kl_weight, or_zero=True)
        if self.max_grad_norm is not None:
            check_positive("max_grad_norm", self.max_grad_norm)
        object.__setattr__(self, "device", choose_device(self.device))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A model that was pickled on CUDA trains on the CPU where there is none."""
        is_absent = state["device"].startswith("cuda") and not torch.cuda.is_available()
        vars(self).update(state | {"device": "cpu"} if is_absent else state)

    def train(
        self,
        module: nn.Module,
        training: DeviceDataset,
        validation: DeviceDataset,
        n_validation: int | None,
        compile_step: StepCompiler | None = None,
    ) -> SkorchNet:
        """Train until the validation loss stalls.

        For a warm-started module, `n_validation` is the number of rows behind that loss.
        Training must then gain more than chance would, or the module stays as it was.
        """
        margin = 0 if n_validation is None else 1 / np.sqrt(max(n_validation, 1))
        callbacks = [
            (self.schedule, Schedule(self.schedule)),
            ("keep_best", KeepBestAverage(max(self.max_epochs // 3, 5), margin, self.decay)),
            *([("progress", ProgressBar())] if self.verbose else []),
            *as_list(self.callbacks),
        ]
        fine_tuning = {"lr": min(self.lr, _FINE_TUNING_LR), "weight_decay": _FINE_TUNING_DECAY}
        net = SkorchNet(
            module,
            criterion=MaskedLoss(self.loss, self.kl_weight or 0.0, self.scaling),
            optimizer=AdamW,
            optimizer__weight_decay=self.weight_decay,
            optimizer__param_groups=[(_MEMORY_MEMBERS, fine_tuning)],
            optimizer__fused=torch.device(self.device).type in ("cpu", "cuda"),
            lr=self.lr,
            max_epochs=self.max_epochs,
            batch_size=self.batch_size,
            iterator_train=ShuffledBatches,
            iterator_valid=OrderedBatches,
            train_split=None,
            callbacks=callbacks,
            device=self.device,
            verbose=self.verbose,
            max_grad_norm=self.max_grad_norm,
        )
        if not len(training):
            return net.initialize()
        with _seeded_on(self.device):
            return net.fit_datasets(
                training, validation if len(validation) else training, compile_step
            )

    def train_on_windows(
        self,
        module: nn.Module,
        data: TrainingData,
        labelled: list[LabelledWindows],
        *,
        warm_started: bool = False,
        compile_step: StepCompiler | None = None,
    ) -> SkorchNet:
        """`labelled` is what `data.windows` gave."""
        is_panel = data.history.expanding is not None
        training, validation = (DeviceDataset(*part, self.device, is_panel) for part in labelled)
        n_validation = data.n_validation if warm_started else None
        return self.train(module, training, validation, n_validation, compile_step)


def choose_device(device: Any) -> str:
    if isinstance(device, str) and device == "auto":
        return "cuda" if torch.cuda.is_available() else "cpu"
    try:
        chosen = torch.device(device)
    except (RuntimeError, TypeError) as error:
        raise ValueError(f"device={device!r} is not known; use 'auto', 'cpu' or 'cuda'.") from error
    if chosen.type == "cuda" and not torch.cuda.is_available():
        raise ValueError(f"device={device!r}, but torch finds no CUDA device. Use device='auto'.")
    return str(chosen)


@contextlib.contextmanager
def seeded(random_state: Any) -> Iterator[int]:
    """Seed torch's CPU for the length of a fit, give the seed, and put its state back after.

    Each product runs on one thread. A second gains nothing on matrices this small, stalls when
    other work shares the cores, and would make the rounding depend on how many there are. torch's
    count of threads goes to independent pieces of work instead.
    """
    seed, n_threads = seed_of(random_state), torch.get_num_threads()
    with (
        FIT_LOCK,
        torch.random.fork_rng(devices=[]),
        _pools().limit(limits=1, user_api="blas"),
    ):
        torch.default_generator.manual_seed(seed)
        torch.set_num_threads(1)
        try:
            with thread_budget(n_threads, initializer=functools.partial(torch.set_num_threads, 1)):
                yield seed
        finally:
            torch.set_num_threads(n_threads)


@contextlib.contextmanager
def _seeded_on(name: str) -> Iterator[None]:
    """Seed a GPU like the CPU while it trains. No other is touched, since that would start CUDA."""
    device = torch.device(name)
    if device.type in ("cpu", "meta"):
        yield
        return
    backend = torch.get_device_module(device)
    before = backend.get_rng_state(device)
    seeded_state = torch.Generator(device).manual_seed(torch.initial_seed()).get_state()
    backend.set_rng_state(seeded_state, device)
    try:
        yield
    finally:
        backend.set_rng_state(before, device)


@functools.cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()
