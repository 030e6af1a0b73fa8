"""The thesis's DNN and LSTM."""

from abc import abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

from torch import nn

from skode._checks import as_list, check_count
from skode.base._forecaster import BasePredictorForecaster
from skode.baselines._modules import DenseNet, EncoderDecoderLSTM
from skode.data._rows import Rows
from skode.data._schema import Schema
from skode.data._times import Span
from skode.forecasting._predictor import WindowPredictor
from skode.forecasting._protocol import Predictor
from skode.forecasting.windows._instances import Examples
from skode.forecasting.windows._params import WindowParams
from skode.forecasting.windows._training_data import TrainingData
from skode.training._trainer import Trainer, seeded
from skode.training._window_net import WindowNet

_TINY = {"horizon": 24, "context": 3, "periods": ()}


class _Network(BasePredictorForecaster):
    """A network that is fed, trained and calibrated as skode's own models are."""

    _tags: ClassVar[dict[str, Any]] = {
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    @abstractmethod
    def _module(self, examples: Examples) -> nn.Module: ...

    def _fit_core(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        trainer = Trainer.of(self)
        request = WindowParams.of(self, horizon=horizon if self.horizon is None else self.horizon)

        def learn(course: TrainingData) -> WindowNet:
            examples = course.examples()
            return WindowNet.train(
                trainer, self._module(examples[0]), course, examples, starts_sound=False
            )

        with seeded(self.random_state) as seed:
            core = WindowPredictor.fit(schema, rows, request, learn, seed)
        self.net_, self.history_ = core.model.net, core.model.net.history
        return core


class DNN(_Network):
    """A feed-forward network of lags, covariates and the calendar, at the thesis's medium size.

    Parameters
    ----------
    hidden_dims : list of int
        The width of each hidden layer.
    horizon, context, periods, holidays, past_covariates, max_epochs, batch_size, lr, callbacks, \
device, random_state, verbose
        As in `ODELSTMForecaster`.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skode.baselines import DNN
    >>> DNN(max_epochs=2).fit(load_airline()).predict_interval([1, 2, 3]).shape
    (3, 2)
    """

    def __init__(
        self,
        horizon: Span | None = None,
        *,
        context: Span | None = None,
        periods: Span | Sequence[Span] | None = None,
        holidays: str | None = None,
        past_covariates: Hashable | Sequence[Hashable] | None = None,
        hidden_dims: Sequence[int] = (16, 8, 8, 8, 4),
        max_epochs: int = 40,
        batch_size: int = 64,
        lr: float = 1e-2,
        callbacks: Sequence[Any] | None = None,
        device: str = "auto",
        random_state: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.horizon = horizon
        self.context = context
        self.periods = periods
        self.holidays = holidays
        self.past_covariates = past_covariates
        self.hidden_dims = hidden_dims
        self.max_epochs = max_epochs
        self.batch_size = batch_size
        self.lr = lr
        self.callbacks = callbacks
        self.device = device
        self.random_state = random_state
        self.verbose = verbose
        super().__init__()

    def _module(self, examples: Examples) -> nn.Module:
        for width in as_list(self.hidden_dims) or [self.hidden_dims]:
            check_count("Each width in hidden_dims", width)
        windows = examples.windows
        n_features = sum(part.shape[-1] for part in (windows.inputs, windows.fade, windows.recent))
        return DenseNet(n_features, as_list(self.hidden_dims), examples.target.shape[-1])

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [_TINY | {"max_epochs": 1, "hidden_dims": (2,)}, _TINY | {"max_epochs": 0}]


class LSTM(_Network):
    """An encoder-decoder LSTM, at the thesis's medium size, on the history read at even times.

    Parameters
    ----------
    hidden_dim, n_layers : int
        The units and the layers, of the encoder and of the decoder alike.
    horizon, context, periods, holidays, past_covariates, max_epochs, batch_size, lr, callbacks, \
device, random_state, verbose
        As in `ODELSTMForecaster`.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from skode.baselines import LSTM
    >>> LSTM(max_epochs=2).fit(load_airline()).predict_interval([1, 2, 3]).shape
    (3, 2)
    """

    def __init__(
        self,
        horizon: Span | None = None,
        *,
        context: Span | None = None,
        periods: Span | Sequence[Span] | None = None,
        holidays: str | None = None,
        past_covariates: Hashable | Sequence[Hashable] | None = None,
        hidden_dim: int = 16,
        n_layers: int = 2,
        max_epochs: int = 25,
        batch_size: int = 64,
        lr: float = 1e-2,
        callbacks: Sequence[Any] | None = None,
        device: str = "auto",
        random_state: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.horizon = horizon
        self.context = context
        self.periods = periods
        self.holidays = holidays
        self.past_covariates = past_covariates
        self.hidden_dim = hidden_dim
        self.n_layers = n_layers
        self.max_epochs = max_epochs
        self.batch_size = batch_size
        self.lr = lr
        self.callbacks = callbacks
        self.device = device
        self.random_state = random_state
        self.verbose = verbose
        super().__init__()

    def _module(self, examples: Examples) -> nn.Module:
        check_count("hidden_dim", self.hidden_dim)
        check_count("n_layers", self.n_layers)
        sizes = examples.windows.history.shape[-1], examples.windows.inputs.shape[-1]
        return EncoderDecoderLSTM(*sizes, self.hidden_dim, self.n_layers, examples.target.shape[-1])

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [
            _TINY | {"max_epochs": 1, "hidden_dim": 2, "n_layers": 1},
            _TINY | {"max_epochs": 0},
        ]
