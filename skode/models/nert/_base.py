"""The parameters that NeRTImputer and NeRTRegressor share."""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from skode._checks import check_choice, parameters_for
from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis
from skode.data._times import Span
from skode.models.nert._config import NeRTConfig
from skode.models.nert._model import NeRTModel
from skode.models.nert._recipes import RECIPES
from skode.training._trainer import Trainer, seeded


class NeRTEstimator(BaseEstimator):
    def __init__(
        self,
        *,
        periods: Span | Sequence[Span] | None = None,
        period_range: tuple[Span, Span] | None = None,
        time_column: Hashable | None = None,
        series_column: Hashable | None = None,
        neighbours: bool = True,
        linear_start: bool = True,
        coordinates: str = "auto",
        scaling: str = "standard",
        latent_dim: int = 16,
        modulation: str = "joint",
        hidden_dim: int = 64,
        scale_dim: int = 64,
        encoding_dim: int = 16,
        n_layers: int = 2,
        n_frequencies: int = 8,
        fourier_dim: int | None = None,
        max_frequency: float = 5.0,
        smoothness: float = 0.0,
        validation: str = "blocks",
        loss: str = "squared",
        max_epochs: int = 30,
        batch_size: int = 256,
        lr: float = 5e-3,
        schedule: str = "one_cycle",
        weight_decay: float = 0.05,
        max_grad_norm: float | None = 1.0,
        callbacks: Sequence[Any] | None = None,
        device: str = "auto",
        random_state: int | np.random.RandomState | None = None,
        verbose: int = 0,
    ) -> None:
        self.periods = periods
        self.period_range = period_range
        self.time_column = time_column
        self.series_column = series_column
        self.neighbours = neighbours
        self.linear_start = linear_start
        self.coordinates = coordinates
        self.scaling = scaling
        self.latent_dim = latent_dim
        self.modulation = modulation
        self.hidden_dim = hidden_dim
        self.scale_dim = scale_dim
        self.encoding_dim = encoding_dim
        self.n_layers = n_layers
        self.n_frequencies = n_frequencies
        self.fourier_dim = fourier_dim
        self.max_frequency = max_frequency
        self.smoothness = smoothness
        self.validation = validation
        self.loss = loss
        self.max_epochs = max_epochs
        self.batch_size = batch_size
        self.lr = lr
        self.schedule = schedule
        self.weight_decay = weight_decay
        self.max_grad_norm = max_grad_norm
        self.callbacks = callbacks
        self.device = device
        self.random_state = random_state
        self.verbose = verbose

    @classmethod
    def from_paper(cls, experiment: str = "traffic", **parameters: Any) -> Self:
        """The paper's model alone, as set for "traffic", "illness", "etth1" or "etth2".

        "modulated" is the first with meta-learned codes, for a panel. Keyword arguments override
        the settings.
        """
        check_choice("experiment", experiment, tuple(RECIPES))
        return cls(**RECIPES[experiment] | parameters)

    def _fit_model(self, rows: Rows, time_axis: TimeAxis | None, masking: str) -> None:
        config = NeRTConfig(**parameters_for(NeRTConfig, self))
        trainer = Trainer.of(self)
        with seeded(self.random_state) as seed:
            self._model = NeRTModel.fit(rows, time_axis, masking, config, trainer, seed)
        self.periods_ = self._model.inr.encoder.periods
        self.net_ = self._model.inr.net
        self.history_ = self.net_.history
