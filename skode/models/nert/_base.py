"""The parameters that NeRTImputer and NeRTRegressor share."""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from skode._checks import parameters_for
from skode.data._rows import Rows
from skode.data._time_axis import TimeAxis
from skode.data._times import Span
from skode.models.nert._config import NeRTConfig
from skode.models.nert._model import NeRTModel
from skode.training._trainer import Trainer, seeded

_PAPER_PARAMETERS: dict[str, Any] = {
    "periods": (),
    "coordinates": "calendar",
    "linear_start": False,
    "neighbours": False,
    "scaling": "minmax",
    "hidden_dim": 50,
    "scale_dim": 10,
    "encoding_dim": 30,
    "n_layers": 4,
    "n_frequencies": 10,
    "max_frequency": 10.0,
    "loss": "squared",
    "max_epochs": 200,
    "lr": 1e-3,
}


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
        hidden_dim: int = 64,
        scale_dim: int = 64,
        encoding_dim: int = 16,
        n_layers: int = 2,
        n_frequencies: int = 8,
        max_frequency: float = 5.0,
        smoothness: float = 0.0,
        loss: str = "squared",
        max_epochs: int = 30,
        batch_size: int = 256,
        lr: float = 5e-3,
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
        self.hidden_dim = hidden_dim
        self.scale_dim = scale_dim
        self.encoding_dim = encoding_dim
        self.n_layers = n_layers
        self.n_frequencies = n_frequencies
        self.max_frequency = max_frequency
        self.smoothness = smoothness
        self.loss = loss
        self.max_epochs = max_epochs
        self.batch_size = batch_size
        self.lr = lr
        self.callbacks = callbacks
        self.device = device
        self.random_state = random_state
        self.verbose = verbose

    @classmethod
    def from_paper(cls, **parameters: Any) -> Self:
        """The paper's model alone, at its sizes for traffic. Keyword arguments override them."""
        return cls(**_PAPER_PARAMETERS | parameters)

    def _fit_model(self, rows: Rows, time_axis: TimeAxis | None, masking: str) -> None:
        config = NeRTConfig(**parameters_for(NeRTConfig, self))
        trainer = Trainer.of(self)
        with seeded(self.random_state) as seed:
            self._model = NeRTModel.fit(rows, time_axis, masking, config, trainer, seed)
        self.periods_ = self._model.inr.encoder.periods
        self.net_ = self._model.inr.net
        self.history_ = self.net_.history
