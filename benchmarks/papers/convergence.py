"""Whether a training run had stopped improving when it ended."""

from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np
from skorch import NeuralNet
from skorch.callbacks import Callback

from benchmarks.papers.runner import Result

FLAT = 0.02  # the largest `late_gain` of a run that counts as converged


def losses(model: Any) -> Result:
    """The validation loss of each epoch, and the number of training steps."""
    history = model.history_
    return {"losses": history[:, "valid_loss"], "steps": sum(history[:, "train_batch_count"])}


def recorder(record: Result) -> Callback:
    """A callback that puts `losses` into `record`, also from a clone of its estimator."""

    class Recorder(Callback):
        def on_train_end(self, net: NeuralNet, **_: Any) -> None:
            record.update(losses(SimpleNamespace(history_=net.history)))

    return Recorder()


def late_gain(curve: list[float]) -> float:
    """The share by which the last fifth of the epochs lowered the least loss."""
    earlier = curve[: len(curve) * 4 // 5]
    return float(1 - np.nanmin(curve) / np.nanmin([np.inf, *earlier]))


def converged(results: Iterable[Result]) -> str:
    """How many of the runs that have a loss converged, as "2 of 3"."""
    gains = [late_gain(result["losses"]) for result in results if "losses" in result]
    return f"{sum(gain <= FLAT for gain in gains)} of {len(gains)}" if gains else ""
