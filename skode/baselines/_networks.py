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
from skode.data._windows import Windows
from skode.forecasting._predictor import WindowPredictor
from skode.forecasting._protocol import Predictor
from skode.forecasting.windows._params import WindowParams
from skode.forecasting.windows._training_data import TrainingData
from skode.training._net import SkorchNet
from skode.training._trainer import Trainer, seeded

_TINY = {"horizon": 24, "context": 3, "periods": ()}


class _BaseNetworkForecaster(BasePredictorForecaster):
    """A network with the features, training and calibration of the latent ODE."""

    _tags: ClassVar[dict[str, Any]] = {
        "capability:random_state": True,
        "property:randomness": "derandomized",
    }

    @abstractmethod
    def _module(self, windows: Windows[Any]) -> nn.Module: ...

    def _fit_predictor(self, schema: Schema, rows: Rows, horizon: Span | None) -> Predictor:
        trainer = Trainer.of(self)
        params = WindowParams.of(self, horizon)

        def train(data: TrainingData) -> SkorchNet:
            labelled = data.windows()
            return trainer.train_on_windows(self._module(labelled[0][0]), data, labelled)

        with seeded(self.random_state) as seed:
            predictor = WindowPredictor.fit(schema, rows, params, train, seed)
        self.net_, self.history_ = predictor.model, predictor.model.history
        return predictor


class DNN(_BaseNetworkForecaster):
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

    def _module(self, windows: Windows[Any]) -> nn.Module:
        for width in as_list(self.hidden_dims) or [self.hidden_dims]:
            check_count("Each width in hidden_dims", width)
        n_by_lead = windows.future_feat.width + windows.lead_decay.shape[-1]
        n_features = n_by_lead + windows.origin_feat.width
        return DenseNet(n_features, as_list(self.hidden_dims), windows.n_targets)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [_TINY | {"max_epochs": 1, "hidden_dims": (2,)}, _TINY | {"max_epochs": 0}]


class LSTM(_BaseNetworkForecaster):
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

    def _module(self, windows: Windows[Any]) -> nn.Module:
        check_count("hidden_dim", self.hidden_dim)
        check_count("n_layers", self.n_layers)
        sizes = windows.past_feat.width, windows.future_feat.width
        return EncoderDecoderLSTM(*sizes, self.hidden_dim, self.n_layers, windows.n_targets)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        trained = {"max_epochs": 1, "hidden_dim": 2, "n_layers": 1}
        return [_TINY | trained, _TINY | {"max_epochs": 0}]
