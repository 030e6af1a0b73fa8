"""A trained net as a model of windows."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from torch import nn

from skode.data._windows import Windows
from skode.forecasting.windows._instances import Examples
from skode.forecasting.windows._training_data import TrainingData
from skode.stats._calibration import PointAndScale
from skode.training._batches import DeviceDataset
from skode.training._net import Net
from skode.training._trainer import Trainer


@dataclass(frozen=True)
class WindowNet:
    net: Net
    n_targets: int  # the module may have further outputs

    @classmethod
    def train(
        cls,
        trainer: Trainer,
        module: nn.Module,
        course: TrainingData,
        examples: tuple[Examples, Examples],
        starts_sound: bool,
    ) -> Self:
        """`examples` are for training and validation."""
        ragged = course.history.standings is not None
        training, validation = (
            DeviceDataset(part.windows, part.target, trainer.device, ragged) for part in examples
        )
        evidence = int(course.held_out.sum()) if starts_sound else None
        return cls(trainer.train(module, training, validation, evidence), len(course.design.unit))

    def __call__(self, windows: Windows[np.ndarray]) -> PointAndScale:
        output = self.net.run(windows)
        mean = output.point[..., : self.n_targets].cpu().numpy()
        if output.log_scale is None:
            return PointAndScale(mean, np.ones_like(mean))
        return PointAndScale(mean, output.log_scale[..., : self.n_targets].exp().cpu().numpy())
