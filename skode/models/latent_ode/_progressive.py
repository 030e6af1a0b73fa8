"""ProgressiveNODE."""

import copy
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from skode._checks import as_list, check_choice, check_count
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting._protocol import Predictor
from skode.forecasting.windows._params import WindowParams
from skode.models.latent_ode._base import BaseLatentODEForecaster
from skode.models.latent_ode._bidirectional import BidirectionalPredictor
from skode.models.latent_ode._config import LatentODEConfig
from skode.models.latent_ode._growing import LAYERS
from skode.models.latent_ode._recipes import PROGRESSIVE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ProgressiveNODE(BaseLatentODEForecaster):
    """A latent ODE for sktime that grows in stages, on ever less smoothed data.

    Each stage fades one more layer into the encoder, the field and the decoder. Oscillators that
    are fitted to each context add the periodic patterns that differ from series to series.
    It takes the tables and the `fh` that `ODELSTMForecaster` does.

    Parameters
    ----------
    horizon : span, optional
        How far ahead the model learns to forecast. By default it is as far as the `fh` of `fit`.
    n_stages : int
        With 1 the whole network trains at once, on the data as it is.
    equal_stages : bool
        Give each stage as many epochs. Otherwise those before the last share a quarter of them.
    cutoffs : list of spans, optional
        For each stage but the last, the period that its filter halves, the longest first. By
        default each stage brings an equal share of the variance.
    n_layers : int
        The final depth of each part, or `n_stages` if that is more.
    encoder : {"ode", "gru"}
        The first reads the context at even times. The second reads each observation, with the time
        since the one before.
    n_oscillators : int
    field : {"leaky", "mlp"}
    context, periods, period_range, holidays, past_covariates, bounds, n_members, latent_dim, \
hidden_dim, time_span, activation, linear_start, loss, kl_weight, method, adjoint, backend, \
max_epochs, batch_size, lr, schedule, weight_decay, max_grad_norm, callbacks, device, \
random_state, verbose
        As in `ODELSTMForecaster`. `max_epochs` counts all stages.

    Attributes
    ----------
    cutoffs_ : list of Timedelta or float
    horizon_, periods_, net_, history_
        As in `LatentODERegressor`. `history_` also has each epoch's `stage`.

    References
    ----------
    Ayyubi, Yao and Divakaran (2020). Progressive Growing of Neural ODEs. `from_paper` gives its
    model.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skode import ProgressiveNODE
    >>> forecaster = ProgressiveNODE(max_epochs=4, random_state=0).fit(load_airline(), fh=[1, 2])
    >>> forecaster.history_[:, "stage"]
    [1, 2, 3, 3]
    """

    def __init__(
        self,
        horizon: Span | None = None,
        *,
        n_stages: int = 3,
        equal_stages: bool = False,
        cutoffs: Span | Sequence[Span] | None = None,
        context: Span | None = None,
        periods: Span | Sequence[Span] | None = None,
        period_range: tuple[Span, Span] | None = None,
        holidays: str | None = None,
        past_covariates: Hashable | Sequence[Hashable] | None = None,
        bounds: str | tuple[float | None, float | None] | None = "auto",
        n_members: int = 2,
        encoder: str = "ode",
        latent_dim: int | float = 32,
        hidden_dim: int = 32,
        n_layers: int = 3,
        n_oscillators: int = 2,
        field: str = "leaky",
        time_span: float = 1.0,
        activation: str = "gelu",
        linear_start: bool = True,
        loss: str = "absolute",
        kl_weight: float | None = None,
        method: str = "euler",
        adjoint: bool = False,
        backend: str = "auto",
        max_epochs: int = 16,
        batch_size: int = 64,
        lr: float = 4e-3,
        schedule: str = "one_cycle",
        weight_decay: float = 0.05,
        max_grad_norm: float | None = 1.0,
        callbacks: Sequence[Any] | None = None,
        device: str = "auto",
        random_state: int | np.random.RandomState | None = None,
        verbose: int = 0,
    ) -> None:
        self.horizon = horizon
        self.n_stages = n_stages
        self.equal_stages = equal_stages
        self.cutoffs = cutoffs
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
        self.n_layers = n_layers
        self.n_oscillators = n_oscillators
        self.field = field
        self.time_span = time_span
        self.activation = activation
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
    def from_paper(cls, **parameters: Any) -> Self:
        """The paper's GRU encoder, three stages and settings. Keyword arguments override them."""
        return cls(**PROGRESSIVE | parameters)

    def plot_stages(self, target: Hashable | None = None) -> "Figure":
        """Draw each stage's forecast of the last horizon of the data, for one target.

        Of a panel it draws the longest series. Each of `forecasters_` draws its own. Only an
        ensemble's first member grows in stages, so only it is drawn.
        """
        from skode.models.latent_ode._plot import plot_stages

        self.check_is_fitted()
        forward, models = replace(self._bidirectional.forward, mixture=None), []
        for module in dict(self.net_.callbacks_)["stages"].modules_:
            net: Any = copy.copy(self.net_)
            vars(net)["module_"] = module
            models.append(replace(forward, model=net))
        names = list(self._columns)
        check_choice("target", target, [None, *names])
        column = 0 if target is None else names.index(target)
        cutoffs = self._parse(
            self._predict_args(self._panel_index.index(self._panel_index.cutoffs), None)
        )
        return plot_stages([*models, forward], self.cutoffs_, cutoffs, column, names[column])

    def _fit_predictor(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        check_choice("encoder", self.encoder, LAYERS)
        check_choice("field", self.field, ("leaky", "mlp"))
        check_count("n_stages", self.n_stages)
        check_choice("equal_stages", self.equal_stages, (False, True))
        config = LatentODEConfig.of(self, cutoff_steps=self._cutoff_steps(schema))
        params = WindowParams.of(
            self, horizon, at_observations=self.encoder == "gru", basic=not self.linear_start
        )
        return self._fit_bidirectional(schema, rows, params, config)

    def _set_fitted(self, model: BidirectionalPredictor) -> None:
        super()._set_fitted(model)
        time_axis, grid = model.forward.schema.time_axis, model.forward.spec.future_grid
        cutoffs = dict(self.net_.callbacks_)["stages"].cutoffs_
        self.cutoffs_ = [time_axis.span(cutoff * grid.spacing) for cutoff in cutoffs]

    def _cutoff_steps(self, schema: Schema) -> list[float] | None:
        if self.cutoffs is None:
            return None
        steps = [schema.time_axis.steps(cutoff, "cutoffs") for cutoff in as_list(self.cutoffs)]
        if len(steps) != self.n_stages - 1 or steps != sorted(steps, reverse=True):
            raise ValueError(
                f"cutoffs={self.cutoffs!r} must be {self.n_stages - 1} spans, one for each stage "
                "but the last, the longest first."
            )
        return steps

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        tiny = {"horizon": 24, "context": 3, "periods": (), "latent_dim": 2, "hidden_dim": 4}
        return [
            tiny | {"max_epochs": 1, "n_layers": 2, "n_stages": 2},
            tiny | {"max_epochs": 0, "encoder": "gru"},
        ]
