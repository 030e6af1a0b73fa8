"""LatentODERegressor."""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np

from skode._checks import check_choice
from skode._random import seed_of
from skode.base._explain import ExplainingRegressor
from skode.data._columns import record_columns
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting.windows._params import WindowParams
from skode.models.latent_ode._config import FieldFactory, LatentODEConfig
from skode.models.latent_ode._recipes import THESIS


class LatentODERegressor(ExplainingRegressor):
    """Forecast one target or several from irregular times, missing values and covariates.

    An encoder turns the recent history into a latent state, an ODE that the covariates and the
    calendar drive carries it into the future, and a decoder reads the forecast at any time.

    A *span* is a duration such as "24h", or a number: of typical steps for dated data, of the
    time's own unit for numeric time. A span left out is chosen from the data.

    Parameters
    ----------
    horizon : span, optional
        How far ahead the model learns to forecast. Beyond it the forecast is recursive, and after
        ten horizons it comes from level, seasons and covariates alone.
    context : span, optional
        How much history the encoder reads.
    periods : span or list of spans, optional
        The seasons. By default they are found in the data; an empty list allows none.
    period_range : (span, span), optional
        The shortest and the longest season to look for.
    holidays : str, optional
        The country whose public holidays matter, such as "AU", or a region, such as "AU-VIC".
    past_covariates : column or list of columns, optional
        Covariates that are not known in advance. They are read up to a forecast's origin only.
    extra_features : list of {"date_indicators", "previous_value"}
        The inputs of the thesis's third experiment. The first is a weekend flag and the month,
        weekday, season and hour one-hot, if there are dates. The second is the target a step
        earlier and its last change, which stay as they are from the origin on.
    bounds : "auto", (low, high) or None
        Limits on every forecast, quantile and sample. "auto" finds a floor of zero, a ceiling that
        the data rests on, and a running total, and drops each once a known value passes it.
    time_column, series_column : column, optional
        Where the time and the name of the series are, if not in the index.
    n_members : int
        How many latent ODEs are fitted. The parameters below shape the first. The others read a
        memory of the whole history and learn quantiles, and a pretrained one joins them. All are
        weighted by their recent errors. With more than four targets, `linear_start=False` or
        `max_epochs=0` there is only the first.
    latent_dim : int or float
        The size of the state. A float is a share of the number of targets, covariates and
        `extra_features`.
    hidden_dim : int
        The width of each hidden layer.
    n_layers : int
        The hidden layers of the decoder, and of an "mlp" field.
    encoder : {"ode", "rnn"}
    field : {"leaky", "mlp"} or callable
        A callable takes `(latent_dim, n_inputs)` and returns a torch module whose `forward(z, u)`
        is dz/dt.
    activation : {"gelu", "relu"}
        The decoder's.
    covariates_to : list of {"encoder", "field", "decoder", "output"}
        The parts that read the covariates and seasons. With "output" the model also learns to
        forecast the covariates.
    linear_start : bool
        Forecast the difference from the recent level, warm-started by a ridge regression. False
        also leaves out the local scale, calendar events, spikes and the long-range trend.
    scaling : {"standard", "minmax"}
    loss : {"absolute", "squared"}
        The first forecasts the median, and the second the mean.
    kl_weight : float, optional
        Make the model variational, with this weight on the KL term. Zero keeps the sampling.
    method : str
        "euler", "midpoint", "rk4", "dopri5" or any other of torchdiffeq's methods.
    adjoint : bool
        Get gradients by solving the adjoint equation.
    backend : {"auto", "fused", "torchdiffeq"}
    max_epochs : int
        An epoch is 10 to 100 batches, or up to 200 in a large panel. Training stops early when it
        no longer helps.
    batch_size : int
        In windows. At a horizon of eight steps or fewer, a batch is two to four times as large.
    lr : float
        The peak learning rate.
    schedule : {"one_cycle", "constant", "exponential"}
        Of the learning rate. The last falls to a tenth of `lr` over `max_epochs`.
    weight_decay : float
        That of AdamW.
    max_grad_norm : float or None
        Gradients with a larger norm are scaled down to it. None turns clipping off.
    callbacks : list of skorch callbacks, optional
    device : str
        "auto" takes CUDA when it is present.
    random_state : int, optional
    verbose : int
        1 shows a progress bar.

    Attributes
    ----------
    horizon_ : Timedelta or float
    periods_ : list of Timedelta or float
        The seasons in use.
    net_ : skorch.NeuralNet
    history_ : skorch.history.History
        `train_loss` and `valid_loss` for each epoch, summed over the members, and whether any
        member's weights were `kept`.

    References
    ----------
    Borg (2019). Neural Ordinary Differential Equations for Forecasting in the Energy Sector.
    Master's project. `from_paper` gives its models.

    Examples
    --------
    >>> import numpy as np, pandas as pd
    >>> times = pd.date_range("2024-01-01", periods=24 * 21, freq="h")
    >>> X = pd.DataFrame({"temperature": np.random.default_rng(0).normal(size=len(times))}, times)
    >>> y = 10 + 3 * np.sin(2 * np.pi * times.hour.to_numpy() / 24) + X["temperature"]
    >>> model = LatentODERegressor(horizon="24h", max_epochs=2, random_state=0)
    >>> model.fit(X[:-24], y[:-24]).score(X[-24:], y[-24:]) > 0.99
    True
    >>> list(model.predict_interval(X[-24:], coverage=0.9).columns)
    ['lower', 'upper']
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
        extra_features: str | Sequence[str] = (),
        bounds: str | tuple[float | None, float | None] | None = "auto",
        time_column: Hashable | None = None,
        series_column: Hashable | None = None,
        n_members: int = 2,
        latent_dim: int | float = 32,
        hidden_dim: int = 64,
        n_layers: int = 1,
        encoder: str = "ode",
        field: str | FieldFactory = "leaky",
        activation: str = "gelu",
        covariates_to: str | Sequence[str] = ("encoder", "field", "decoder"),
        linear_start: bool = True,
        scaling: str = "standard",
        loss: str = "absolute",
        kl_weight: float | None = None,
        method: str = "euler",
        adjoint: bool = False,
        backend: str = "auto",
        max_epochs: int = 12,
        batch_size: int = 64,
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
        self.extra_features = extra_features
        self.bounds = bounds
        self.n_members = n_members
        self.time_column = time_column
        self.series_column = series_column
        self.latent_dim = latent_dim
        self.hidden_dim = hidden_dim
        self.n_layers = n_layers
        self.encoder = encoder
        self.field = field
        self.activation = activation
        self.covariates_to = covariates_to
        self.linear_start = linear_start
        self.scaling = scaling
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

    @classmethod
    def from_paper(cls, model: str = "v3", **parameters: Any) -> Self:
        """One of the thesis's four latent models. Keyword arguments override its settings.

        "latent-ode" encodes and forecasts every column, "v1" encodes every column and forecasts
        the target, "v2" gives the covariates to the decoder only, and "v3" to encoder and decoder.
        "v3" also builds the calendar and the last values of the thesis's third experiment.
        """
        check_choice("model", model, THESIS)
        return cls(**THESIS[model] | parameters)

    def fit(self, X: Any, y: Any) -> Self:
        """Learn from a row per timestamp. NaN may stand anywhere.

        Parameters
        ----------
        X : frame or array of shape (rows, covariates)
            A frame with a time and no other column is enough.
        y : of shape (rows,) or (rows, targets)
        """
        check_choice("encoder", self.encoder, ("ode", "rnn"))
        config, params = (
            LatentODEConfig.of(self),
            WindowParams.of(self, basic=not self.linear_start),
        )
        schema, rows = Schema.fit(X, y, self.time_column, self.series_column)
        self._predictor = predictor = config.fit(schema, rows, params, seed_of(self.random_state))
        self.horizon_, self.periods_ = predictor.horizon, predictor.periods
        self.net_, self.history_ = predictor.model, predictor.model.history
        record_columns(self, schema.columns)
        return self
