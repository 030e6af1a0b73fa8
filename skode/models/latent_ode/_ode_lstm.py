"""ODELSTMForecaster."""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np

from skode._checks import check_choice, check_count
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting._protocol import Predictor
from skode.forecasting.windows._params import WindowParams
from skode.models.latent_ode._base import BaseLatentODEForecaster
from skode.models.latent_ode._config import FieldFactory, LatentODEConfig
from skode.models.latent_ode._recipes import ODE_LSTM


class ODELSTMForecaster(BaseLatentODEForecaster):
    """A variational latent ODE for sktime, whose encoder reads each observation at its own time.

    It takes one target or several, covariates, irregular times and missing values. `fh` may be
    steps, durations or any timestamps: after the data, within it, or before its start. The first
    call for a time within or before the data fits a second model, which runs backwards. The
    paper's model needs none: it solves its one ODE both ways.

    Parameters
    ----------
    horizon : span, optional
        How far ahead the model learns to forecast. By default it is as far as the `fh` of `fit`.
    encoder : {"ode-lstm", "ode-rnn", "rnn"}
        The first two solve an ODE between observations; the last ignores the time between them.
    encoder_dim : int
        The size of the encoder's state.
    decoder_dim : int, optional
        The width of the decoder's hidden layers, if not `hidden_dim`.
    time_span : float
        How many units of an "mlp" field's time a whole solve takes. More suit data that makes many
        turns within it.
    reconstruct : bool
        Encode the history backwards to its start, and learn to reconstruct it from there. With
        `field="mlp"`, `linear_start=False` and `covariates_to="encoder"`, as in `from_paper`, that
        ODE also predicts the times within and before the data.
    context, periods, period_range, holidays, past_covariates, bounds, n_members, latent_dim, \
hidden_dim, n_layers, field, activation, covariates_to, linear_start, loss, kl_weight, method, \
adjoint, backend, max_epochs, batch_size, lr, schedule, weight_decay, max_grad_norm, callbacks, \
device, random_state, verbose
        As in `LatentODERegressor`.

    Attributes
    ----------
    horizon_, periods_, net_, history_
        As in `LatentODERegressor`.

    References
    ----------
    Coelho, Costa and Ferrás. Enhancing Continuous Time Series Modelling with a Latent ODE-LSTM
    Approach. `from_paper` gives its models.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skode import ODELSTMForecaster
    >>> y = load_airline()
    >>> forecaster = ODELSTMForecaster(max_epochs=2, random_state=0).fit(y[:-12], fh=range(1, 13))
    >>> bool((forecaster.predict() / y[-12:]).between(0.85, 1.15).all())
    True
    >>> forecaster.sample(n_samples=100).shape
    (1200, 1)
    """

    def __init__(
        self,
        horizon: Span | None = None,
        *,
        context: Span | None = None,
        periods: Span | Sequence[Span] | None = None,
        period_range: tuple[Span, Span] | None = None,
        holidays: str | None = None,
        past_covariates: Hashable | Sequence[Hashable] | None = None,
        bounds: str | tuple[float | None, float | None] | None = "auto",
        n_members: int = 2,
        encoder: str = "ode-lstm",
        latent_dim: int | float = 32,
        hidden_dim: int = 48,
        encoder_dim: int = 16,
        decoder_dim: int | None = None,
        n_layers: int = 1,
        field: str | FieldFactory = "leaky",
        time_span: float = 1.0,
        activation: str = "gelu",
        covariates_to: str | Sequence[str] = ("encoder", "field", "decoder"),
        reconstruct: bool = False,
        linear_start: bool = True,
        loss: str = "absolute",
        kl_weight: float | None = 0.01,
        method: str = "midpoint",
        adjoint: bool = False,
        backend: str = "auto",
        max_epochs: int = 15,
        batch_size: int = 32,
        lr: float = 1e-2,
        schedule: str = "one_cycle",
        weight_decay: float = 0.05,
        max_grad_norm: float | None = 1.0,
        callbacks: Sequence[Any] | None = None,
        device: str = "auto",
        random_state: int | np.random.RandomState | None = None,
        verbose: int = 0,
    ) -> None:
        self.horizon = horizon
        self.context = context
        self.periods = periods
        self.period_range = period_range
        self.holidays = holidays
        self.past_covariates = past_covariates
        self.bounds = bounds
        self.n_members = n_members
        self.encoder = encoder
        self.latent_dim = latent_dim
        self.hidden_dim = hidden_dim
        self.encoder_dim = encoder_dim
        self.decoder_dim = decoder_dim
        self.n_layers = n_layers
        self.field = field
        self.time_span = time_span
        self.activation = activation
        self.covariates_to = covariates_to
        self.reconstruct = reconstruct
        self.linear_start = linear_start
        self.loss = loss
        self.kl_weight = kl_weight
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
        super().__init__()

    @classmethod
    def from_paper(cls, experiment: str = "climate", **parameters: Any) -> Self:
        """The paper's Latent ODE-LSTM with clipping, as set for "climate", "stocks" or "spirals".

        Keyword arguments override its settings: `max_grad_norm=None` gives its second model, and
        `encoder="ode-rnn"` with that its third.
        """
        check_choice("experiment", experiment, ODE_LSTM)
        return cls(**ODE_LSTM[experiment] | parameters)

    def _fit_predictor(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        check_choice("encoder", self.encoder, ("ode-lstm", "ode-rnn", "rnn"))
        check_count("encoder_dim", self.encoder_dim)
        params = WindowParams.of(self, horizon, at_observations=True, basic=not self.linear_start)
        return self._fit_bidirectional(schema, rows, params, LatentODEConfig.of(self))

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        tiny = {"horizon": 24, "context": 3, "periods": (), "latent_dim": 2, "hidden_dim": 4}
        return [tiny | {"max_epochs": 1}, tiny | {"max_epochs": 0, "encoder": "rnn"}]
