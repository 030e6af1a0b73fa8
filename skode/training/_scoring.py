"""What skorch's scoring callbacks see: the observed cells, as one vector.

scikit-learn's metrics take no missing values, no third axis and no batches of unequal length.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import torch
from skorch import NeuralNet
from skorch.callbacks.scoring import ScoringBase
from skorch.dataset import Dataset
from torch import Tensor

from skode.training._batches import Batch


@dataclass(frozen=True)
class ObservedCells:
    """Stands for X in a scorer: `net.predict` gives a value for each observed target in it."""

    batches: Iterable[Batch]

    def targets(self) -> Tensor:
        return torch.cat([target[~target.isnan()] for _, target in self.batches])

    def predictions(self, net: NeuralNet) -> Iterator[Tensor]:
        for batch in self.batches:
            yield _at_observed(net.evaluation_step(batch).point, batch[1])


def scoring_arguments(
    net: NeuralNet, callback: ScoringBase, event: str, arguments: dict[str, Any]
) -> dict[str, Any] | None:
    """The arguments of an event for a scoring callback, or None for a batch that has no score."""
    if event == "on_batch_end" and arguments["training"] == callback.on_train:
        cells, target = ObservedCells([arguments["batch"]]), arguments["batch"][1]
        if not arguments["loss"].isfinite() or target.isnan().all():
            return None
        y_pred = _at_observed(arguments["y_pred"].point, target)
        return arguments | {"batch": (cells, cells.targets()), "y_pred": y_pred}
    if event == "on_epoch_end" and not callback.use_caching:
        name = "dataset_train" if callback.on_train else "dataset_valid"
        cells = ObservedCells(net.get_iterator(arguments[name], training=False))
        y = cells.targets()
        return arguments | {name: Dataset(cells, y, length=len(y))}
    return arguments


def _at_observed(point: Tensor, target: Tensor) -> Tensor:
    """The members of an ensemble, which share one target in training, are averaged."""
    mean = point.detach().sum_to_size(target.shape) * (target.numel() / point.numel())
    return mean[~target.isnan()]
