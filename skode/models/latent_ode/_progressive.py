"""ProgressiveNODE."""

import copy
import functools
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from torch import nn

from skode._checks import as_list, check_choice, check_count
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting._protocol import Predictor
from skode.forecasting.windows._params import WindowParams
from skode.forecasting.windows._spec import WindowSpec
from skode.forecasting.windows._training_data import TrainingData
from skode.models.latent_ode._base import BaseLatentODEForecaster
from skode.models.latent_ode._bidirectional import BidirectionalPredictor
from skode.models.latent_ode._config import LatentODEConfig
from skode.models.latent_ode._growing import GrowingEncoder, GRULayer, LeakyLayer
from skode.models.latent_ode._stages import Stages
from skode.solve._solver import Solver
from skode.training._window_net import WindowNet

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LAYERS: dict[str, type[LeakyLayer | GRULayer]] = {"ode": LeakyLayer, "gru": GRULayer}
_PAPER: dict[str, Any] = {
    "periods": (),
    "encoder": "gru",
    "n_oscillators": 0,
    "field": "mlp",
    "activation": "relu",
    "linear_start": False,
    "loss": "squared",
    "kl_weight": 1.0,
    "batch_size": 50,
}


class ProgressiveNODE(BaseLatentODEForecaster):
    """A latent ODE for sktime that grows in stages, on ever less smoothed data.

    Each stage fades one more layer into the encoder, the field and the decoder. Beside the field
    stand oscillators tuned to each history, for waves that differ from series to series.
    It takes the tables and the `fh` that `ODELSTMForecaster` does.

    Parameters
    ----------
    horizon : span, optional
        How far ahead the model learns to forecast. By default it is as far as the `fh` of `fit`.
    n_stages : int
        With 1 the whole network trains at once, on the data as it is.
    cutoffs : list of spans, optional
        For each stage but the last, the period that its filter halves, the longest first. By
        default each stage brings an equal share of the variance.
    n_layers : int
        The final depth of each part, or `n_stages` if that is more.
    encoder : {"ode", "gru"}
    n_oscillators : int
    field : {"leaky", "mlp"}
    context, periods, period_range, holidays, past_covariates, latent_dim, hidden_dim, activation, \
linear_start, loss, kl_weight, method, adjoint, backend, max_epochs, batch_size, lr, \
max_grad_norm, callbacks, device, random_state, verbose
        As in `ODELSTMForecaster`. `max_epochs` counts all stages.

    Attributes
    ----------
    cutoffs_ : list of Timedelta or float
    horizon_, periods_, net_, history_
        As in `LatentODERegressor`. `history_` also has each epoch's `stage`.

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
        cutoffs: Span | Sequence[Span] | None = None,
        context: Span | None = None,
        periods: Span | Sequence[Span] | None = None,
        period_range: tuple[Span, Span] | None = None,
        holidays: str | None = None,
        past_covariates: Hashable | Sequence[Hashable] | None = None,
        encoder: str = "ode",
        latent_dim: int | float = 32,
        hidden_dim: int = 32,
        n_layers: int = 3,
        n_oscillators: int = 2,
        field: str = "leaky",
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
        max_grad_norm: float | None = 1.0,
        callbacks: Sequence[Any] | None = None,
        device: str = "auto",
        random_state: int | np.random.RandomState | None = None,
        verbose: int = 0,
    ) -> None:
        self.horizon = horizon
        self.n_stages = n_stages
        self.cutoffs = cutoffs
        self.context = context
        self.periods = periods
        self.period_range = period_range
        self.holidays = holidays
        self.past_covariates = past_covariates
        self.encoder = encoder
        self.latent_dim = latent_dim
        self.hidden_dim = hidden_dim
        self.n_layers = n_layers
        self.n_oscillators = n_oscillators
        self.field = field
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
        self.max_grad_norm = max_grad_norm
        self.callbacks = callbacks
        self.device = device
        self.random_state = random_state
        self.verbose = verbose
        super().__init__()

    @classmethod
    def from_paper(cls, **parameters: Any) -> Self:
        """The paper's GRU encoder, three stages and settings. Keyword arguments override them."""
        return cls(**_PAPER | parameters)

    def plot_stages(self, target: Hashable | None = None) -> "Figure":
        """Draw each stage's forecast of the last horizon of the data, for one target.

        Of a panel it draws the longest series. Each of `forecasters_` draws its own.
        """
        from skode.models.latent_ode._plot import plot_stages

        self.check_is_fitted()
        forward, models = self._two_way.forward, []
        for module in dict(self.net_.callbacks_)["stages"].modules_:
            net = copy.copy(self.net_)
            vars(net)["module_"] = module
            models.append(replace(forward, model=replace(forward.model, net=net)))
        names = list(self._columns)
        check_choice("target", target, [None, *names])
        column = 0 if target is None else names.index(target)
        ends = self._question(self._query(self._roster.index(self._roster.ends), None))
        return plot_stages([*models, forward], self.cutoffs_, ends, column, names[column])

    def _fit_core(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        check_choice("encoder", self.encoder, _LAYERS)
        check_choice("field", self.field, ("leaky", "mlp"))
        check_count("n_stages", self.n_stages)
        check_count("n_layers", self.n_layers)
        depth = max(self.n_layers, self.n_stages)
        encoder = functools.partial(_make_encoder, self.encoder, depth)
        recipe = replace(LatentODEConfig.of(self, encoder), n_layers=depth, grows=True)
        learn = functools.partial(_learn, recipe, self.n_stages, self._cutoff_steps(schema))
        request = WindowParams.of(self, horizon=horizon if self.horizon is None else self.horizon)
        return self._fit_two_way(schema, rows, request, learn)

    def _adopt(self, model: BidirectionalPredictor) -> None:
        super()._adopt(model)
        time_axis, spacing = model.forward.schema.time_axis, model.forward.plan.design.reach.spacing
        knots = dict(self.net_.callbacks_)["stages"].cutoffs_
        self.cutoffs_ = [time_axis.span(k * spacing) for k in knots]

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


def _learn(
    recipe: LatentODEConfig, n_stages: int, cutoffs: list[float] | None, course: TrainingData
) -> WindowNet:
    knots = cutoffs and [steps / course.design.reach.spacing for steps in cutoffs]
    stages = ("stages", Stages(n_stages, len(course.design.unit), knots))
    trainer = replace(recipe.trainer, callbacks=[stages, *as_list(recipe.trainer.callbacks)])
    return replace(recipe, trainer=trainer).learn(course)


def _make_encoder(
    kind: str, depth: int, n_features: int, width: int, _: WindowSpec, solver: Solver
) -> nn.Module:
    return GrowingEncoder(_LAYERS[kind], n_features, width, depth, solver)
