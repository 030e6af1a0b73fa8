"""ODERegressor."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted
from torch import nn

from skode._checks import check_choice, check_count
from skode.base._scoring import masked_r2
from skode.data._columns import TargetColumns, as_fitted_frame, as_frame, record_columns
from skode.data._hold_out import random_split
from skode.models.ode_block._network import ODEBlock
from skode.models.ode_block._tabular import TabularEncoder
from skode.nn._fields import MLPField
from skode.nn._heads import zeroed
from skode.preprocessing._scaling import SCALINGS, ColumnScaler
from skode.solve._runge_kutta import TABLEAUS
from skode.solve._solver import Solver
from skode.stats._ridge import Ridge
from skode.training._batches import DeviceDataset
from skode.training._trainer import Trainer, seeded

# The thesis's sections 3.3.3 and 3.3.4. The sizes and the batch are ours.
_THESIS: dict[str, Any] = {
    "latent_dim": None,
    "hidden_dim": None,
    "linear_start": False,
    "scaling": "minmax",
    "loss": "squared",
    "method": "dopri5",
    "max_epochs": 20,  # its 2,000 steps, if an epoch has 100 batches
    "batch_size": 64,
    "lr": 1e-3,
    "schedule": "constant",
    "weight_decay": 0.0,
    "max_grad_norm": None,
}
_FIXED_STEPS = 2
_MAX_HELD_OUT, _MAX_LINEAR_ROWS = 20_000, 50_000
_CHUNK = 8192


class ODERegressor(RegressorMixin, BaseEstimator):
    """A regressor of tabular data, with no time, whose hidden layers are an ODE block.

    X may hold numbers, booleans and categories, and NaN may stand anywhere. To forecast with it,
    put `skode.features.LagFeatures` before it.

    Parameters
    ----------
    latent_dim : int or None
        The size of the state. With None the inputs themselves are the state.
    hidden_dim : int or None
        The width of the field's hidden layers. None is the size of the state.
    n_layers : int
        The field's hidden layers.
    linear_start : bool
        Learn a correction to a ridge regression.
    scaling, loss, method, adjoint, backend, max_epochs, batch_size, lr, schedule, weight_decay, \
max_grad_norm, callbacks, device, random_state, verbose
        As in `LatentODERegressor`.

    Attributes
    ----------
    net_ : skorch.NeuralNet
    history_ : skorch.history.History

    References
    ----------
    Borg (2019). Neural Ordinary Differential Equations for Forecasting in the Energy Sector.
    Master's project. `from_paper` gives its ODE regressor.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).uniform(-1, 1, (1000, 2))
    >>> y = X[:, 0] * X[:, 1]
    >>> ODERegressor(random_state=0).fit(X[:800], y[:800]).score(X[800:], y[800:]) > 0.95
    True
    """

    def __init__(
        self,
        *,
        latent_dim: int | None = 32,
        hidden_dim: int | None = 64,
        n_layers: int = 1,
        linear_start: bool = True,
        scaling: str = "standard",
        loss: str = "absolute",
        method: str = "midpoint",
        adjoint: bool = False,
        backend: str = "auto",
        max_epochs: int = 40,
        batch_size: int = 128,
        lr: float = 5e-3,
        schedule: str = "one_cycle",
        weight_decay: float = 0.05,
        max_grad_norm: float | None = 1.0,
        callbacks: Sequence[Any] | None = None,
        device: str = "auto",
        random_state: int | np.random.RandomState | None = None,
        verbose: int = 0,
    ) -> None:
        self.latent_dim = latent_dim
        self.hidden_dim = hidden_dim
        self.n_layers = n_layers
        self.linear_start = linear_start
        self.scaling = scaling
        self.loss = loss
        self.method = method
        self.adjoint = adjoint
        self.backend = backend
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
    def from_paper(cls, **parameters: Any) -> Self:
        """The thesis's ODE regressor. Keyword arguments override its settings."""
        return cls(**_THESIS | parameters)

    def fit(self, X: Any, y: Any) -> Self:
        """Learn from X of shape (rows, features) and y of shape (rows,) or (rows, targets)."""
        self._check_parameters()
        trainer, solver = Trainer.of(self), Solver(self.method, self.backend, self.adjoint)
        frame = as_frame(X)
        targets, values = TargetColumns.fit(y, len(frame))
        targets.warn_of_codes(values)
        frame, values = (part[~np.isnan(values).all(1)] for part in (frame, values))
        encoder = TabularEncoder.fit(frame, self.scaling)
        scaler = ColumnScaler.fit(values, self.scaling)
        x, target = encoder.read(frame), scaler.apply_to_targets(values)
        with seeded(self.random_state) as seed:
            # Sorted first, so that the order of the rows does not matter.
            held_out, kept = random_split(np.lexsort([*x.T, *target.T]), _MAX_HELD_OUT, seed)
            module = self._network(x[kept], target[kept], solver)
            training, validation = (
                DeviceDataset(x[i], target[i], trainer.device) for i in (kept, held_out)
            )
            n_validation = len(held_out) if self.linear_start else None
            self.net_ = trainer.train(module, training, validation, n_validation)
        self._columns, self._encoder = frame.columns, encoder
        self._targets, self._scaler = targets, scaler
        self.history_ = self.net_.history
        record_columns(self, frame.columns)
        return self

    def predict(self, X: Any) -> np.ndarray:
        """An array of shape (rows,) or (rows, targets)."""
        check_is_fitted(self)
        frame = as_fitted_frame(X, self._columns, type(self).__name__)
        chunks = np.split(self._encoder.read(frame), range(_CHUNK, len(frame), _CHUNK))
        scaled = np.vstack([self.net_.run(chunk).point.cpu().numpy() for chunk in chunks])
        if not np.isfinite(scaled).all():
            raise FloatingPointError("The prediction is not finite. Fit again with a lower `lr`.")
        return self._targets.shaped(self._scaler.invert(scaled))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R^2 on the values that y has."""
        prediction = self.predict(X)
        return masked_r2(self._targets.read(y, "y"), prediction, sample_weight)

    def _check_parameters(self) -> None:
        for name in ("latent_dim", "hidden_dim"):
            if getattr(self, name) is not None:
                check_count(name, getattr(self, name))
        check_count("n_layers", self.n_layers)
        check_choice("linear_start", self.linear_start, (False, True))
        check_choice("scaling", self.scaling, SCALINGS)

    def _network(self, x: np.ndarray, target: np.ndarray, solver: Solver) -> ODEBlock:
        n_inputs, n_targets = x.shape[1], target.shape[1]
        size = self.latent_dim or n_inputs
        lift = nn.Linear(n_inputs, size) if self.latent_dim else nn.Identity()
        field = MLPField(size, 0, [self.hidden_dim or size] * self.n_layers, "relu")
        readout, linear = nn.Linear(size, n_targets), None
        if self.linear_start:
            ridge = Ridge.with_intercept(x[:_MAX_LINEAR_ROWS], target[:_MAX_LINEAR_ROWS])
            weights = ridge.solve(ridge.cross_validate()[0], absolute=self.loss == "absolute")
            readout, linear = zeroed(readout), nn.Linear(n_inputs, n_targets)
            weight, bias = torch.tensor(weights[:-1].T), torch.tensor(weights[-1])
            linear.load_state_dict({"weight": weight, "bias": bias})
        # An adaptive method divides the unit of time by itself.
        n_steps = _FIXED_STEPS if self.method in TABLEAUS else 1
        return ODEBlock(lift, field, readout, linear, solver, n_steps)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.multi_output = True
        return tags
