"""The closed table of all that a file may hold.

The names on the left are the format, with each kind's fields. A class may move or be renamed,
but any change to a name or to the fields needs a migration in `_versions.py`.
"""

import functools
import types
from typing import Any

from skode.saving._estimators import (
    PIPELINE,
    Sklearn,
    SktimeForecaster,
    SktimeTransformer,
)
from skode.saving._frames import FRAMES
from skode.saving._kinds import Kind, Method, Partial, Record, Unstorable
from skode.saving._layers import LAYERS, Module
from skode.saving._nets import NETS, RecordOnDevice
from skode.saving._times import TIMES
from skode.saving._trees import TREES
from skode.saving._values import VALUES

_NET = "net_ history_"
_LATENT = f"_core _two_way pretrained_ horizon_ periods_ {_NET}"

MODELS: dict[str, Kind] = {
    "LatentODERegressor": Sklearn(
        "skode.estimators._latent_ode_regressor:LatentODERegressor",
        f"_forecaster horizon_ periods_ {_NET}",
    ),
    "ODERegressor": Sklearn(
        "skode.estimators._ode_regressor:ODERegressor", f"_columns _inputs _targets _scale {_NET}"
    ),
    "NeRTRegressor": Sklearn(
        "skode.estimators._nert_regressor:NeRTRegressor", f"_model _core periods_ {_NET}"
    ),
    "NeRTImputer": Sklearn(
        "skode.estimators._nert_imputer:NeRTImputer",
        f"_model _table _is_causal _indicated periods_ {_NET}",
    ),
    "ODELSTMForecaster": SktimeForecaster(
        "skode.estimators._ode_lstm_forecaster:ODELSTMForecaster", _LATENT
    ),
    "ProgressiveNODE": SktimeForecaster(
        "skode.estimators._progressive_node:ProgressiveNODE", f"{_LATENT} cutoffs_"
    ),
    "as_forecaster": SktimeForecaster(
        "skode.adapters._as_forecaster:RegressorAsForecaster", "regressor_"
    ),
    "as_regressor": Sklearn(
        "skode.adapters._as_regressor:ForecasterAsRegressor", "_core forecaster_"
    ),
    "as_transformer": SktimeTransformer(
        "skode.adapters._as_transformer:ImputerAsTransformer", "_passes imputer_"
    ),
    "Persistence": SktimeForecaster("skode.baselines._naive:Persistence", "_core"),
    "SeasonalNaive": SktimeForecaster("skode.baselines._naive:SeasonalNaive", "_core period_"),
    "HistoricalAverage": SktimeForecaster(
        "skode.baselines._naive:HistoricalAverage", "_core period_"
    ),
    "ARIMA": SktimeForecaster("skode.baselines._arima:ARIMA", "_core order_ seasonal_order_"),
    "CatBoost": SktimeForecaster("skode.baselines._catboost:CatBoost", "_core"),
    "DNN": SktimeForecaster("skode.baselines._networks:DNN", f"_core {_NET}"),
    "LSTM": SktimeForecaster("skode.baselines._networks:LSTM", f"_core {_NET}"),
    "LagFeatures": Sklearn(
        "skode.features:LagFeatures",
        "_columns _lagged _passed _timeline _history _untimed "
        "_periods _lags _differences _windows _calendar",
    ),
    "Pipeline": PIPELINE,
}

_PARTS: dict[str, Kind] = {
    "Calendar": Record("skode.data._calendar:Calendar"),
    "Clock": Record("skode.data._clock:Clock"),
    "Covariates": Record("skode.data._columns:Covariates"),
    "Targets": Record("skode.data._columns:Targets"),
    "Table": Record("skode.data._frames:Table"),
    "HoledTable": Record("skode.data._holed:HoledTable"),
    "Keys": Record("skode.data._keys:Keys"),
    "PlainInputs": Record("skode.data._plain:PlainInputs"),
    "Roster": Record("skode.data._roster:Roster"),
    "Rows": Record("skode.data._rows:Rows"),
    "RunningScale": Record("skode.data._running_scale:RunningScale"),
    "Scale": Record("skode.data._scaling:Scale"),
    "Scaler": Record("skode.data._scaling:Scaler"),
    "Schema": Record("skode.data._schema:Schema"),
    "SeriesScale": Record("skode.data._series_scale:SeriesScale"),
    "Timeline": Record("skode.data._timeline:Timeline"),
    "Calibration": Record("skode.forecasting._calibration:Calibration"),
    "Dependence": Record("skode.forecasting._dependence:Dependence"),
    "Design": Record("skode.forecasting._design:Design"),
    "Knots": Record("skode.forecasting._design:Knots"),
    "DistantModel": Record("skode.forecasting._distant:DistantModel"),
    "Forecaster": Record("skode.forecasting._forecaster:Forecaster"),
    "LinearWeights": Record("skode.forecasting._linear:LinearWeights"),
    "Plan": Record("skode.forecasting._planning:Plan"),
    "Request": Record("skode.forecasting._planning:Request"),
    "RuleForecaster": Record("skode.forecasting._rules:RuleForecaster"),
    "Units": Record("skode.forecasting._units:Units"),
    "Axes": Record("skode.filling._axes:Axes"),
    "Wave": Record("skode.filling._axes:Wave"),
    "Gauge": Record("skode.filling._gauge:Gauge"),
    "Neighbourhood": Record("skode.filling._neighbours:Neighbourhood"),
    "Solver": Record("skode.solve._solver:Solver"),
    "Wiring": Record("skode.nn._latent_ode:Wiring"),
    "NeRTSizes": Record("skode.nn._nert:Sizes"),
    "WindowNet": Record("skode.training._window_net:WindowNet"),
    "Pretrained": Record("skode.estimators._latent_forecaster:Pretrained"),
    "Recipe": Record("skode.estimators._recipe:Recipe"),
    "Correction": Record("skode.estimators._nert_correction:Correction"),
    "NeRTFunction": Record("skode.estimators._nert_function:Function"),
    "NeRTModel": Record("skode.estimators._nert_model:NeRTModel"),
    "NeRTCore": Record("skode.estimators._nert_regressor:_Core"),
    "ForeignCore": Record("skode.adapters._foreign:ForeignCore"),
    "ForeignPanel": Record("skode.adapters._foreign_panel:ForeignPanel"),
    "Grid": Record("skode.adapters._foreign:Grid"),
    "EarlierRule": Record("skode.baselines._naive:_Earlier"),
    "AverageRule": Record("skode.baselines._naive:_Average"),
    "ARIMARule": Record("skode.baselines._arima:_Rule"),
    "ARIMASettings": Record("skode.baselines._series_arima:Settings"),
    "SeriesArima": Record("skode.baselines._series_arima:SeriesArima"),
    "Sarima": Record("skode.baselines._sarima:Sarima"),
    "TreeFeatures": Record("skode.baselines._catboost:_Features"),
    "Trees": Record("skode.baselines._catboost:_Trees"),
    "oblivious_trees": TREES,
    "Trainer": RecordOnDevice("skode.training._trainer:Trainer"),
    # The model of the times before the data, and all that it takes to fit one when first asked.
    "TwoWay": Record("skode.forecasting._two_way:TwoWay", kept="backward"),
    "fit_backward": Partial("skode.estimators._latent_forecaster:_fit", n_open=1),
    "learn": Method("skode.estimators._recipe:Recipe.learn"),
    "learn_in_stages": Partial("skode.estimators._progressive_node:_learn", n_open=1),
    "make_cell_encoder": Partial("skode.estimators._ode_lstm_forecaster:_make_encoder", n_open=4),
    "make_growing_encoder": Partial("skode.estimators._progressive_node:_make_encoder", n_open=4),
}

_MODULES: dict[str, Kind] = {
    "Corrector": Module(
        "skode.nn._corrector:Corrector", "sizes column own_gates first second gates log_spread"
    ),
    "Stacked": Module("skode.nn._corrector:_Stacked", "weight bias"),
    "DenseNet": Module("skode.nn._discrete:DenseNet", "layers"),
    "EncoderDecoderLSTM": Module("skode.nn._discrete:EncoderDecoderLSTM", "encoder decoder head"),
    "EachTarget": Module(
        "skode.nn._each_target:EachTarget", "own shared bias spread_out hidden by_rate"
    ),
    "Backwards": Module("skode.nn._encoders:Backwards", "encoder"),
    "ODECellEncoder": Module(
        "skode.nn._encoders:ODECellEncoder", "cell field width time_unit solver"
    ),
    "ODEEncoder": Module("skode.nn._encoders:ODEEncoder", "field width solver"),
    "RNNEncoder": Module("skode.nn._encoders:RNNEncoder", "rnn width"),
    "LeakyField": Module("skode.nn._fields:LeakyField", "inner outer rate_logit"),
    "MLPField": Module("skode.nn._fields:MLPField", "activation layers"),
    "GRULayer": Module("skode.nn._growing:GRULayer", "gru"),
    "GrowingEncoder": Module("skode.nn._growing:GrowingEncoder", "width first growth"),
    "GrowingField": Module("skode.nn._growing:GrowingField", "inner outer growth rate_logit"),
    "Growth": Module("skode.nn._growing:Growth", "layers alphas"),
    "LeakyLayer": Module("skode.nn._growing:LeakyLayer", "field solver"),
    "Decoder": Module("skode.nn._heads:Decoder", "activation growth hidden mean log_spread"),
    "InitialState": Module("skode.nn._heads:InitialState", "mean log_variance"),
    "LinearForecast": Module("skode.nn._heads:LinearForecast", "inputs recent bias"),
    "LatentODE": Module(
        "skode.nn._latent_ode:LatentODE",
        "encoder initial_state field decoder linear wiring solver oscillators each_target",
    ),
    "FourierFeatures": Module(
        "skode.nn._nert:FourierFeatures", "omega delta bias amplitude detuning width"
    ),
    "Modulated": Module("skode.nn._nert:Modulated", "activation layers shifts"),
    "NeRT": Module(
        "skode.nn._nert:NeRT",
        "sizes head smoothness time column fourier periodic scale log_spread codes",
    ),
    "Product": Module("skode.nn._nert:Product", "periodic scale"),
    "Started": Module(
        "skode.nn._nert_start:Started",
        "periodic scale_and_level linear fourier growth amplitude order wave",
    ),
    "ODEBlock": Module("skode.nn._ode_block:ODEBlock", "lift field readout linear solver n_steps"),
    "Oscillators": Module(
        "skode.nn._oscillators:Oscillators", "n_targets log_penalty reading gates"
    ),
}

KINDS = MODELS | _PARTS | _MODULES | NETS | LAYERS | FRAMES | TIMES | VALUES


def is_model(value: Any) -> bool:
    return any(kind.is_imported and type(value) is kind.home for kind in MODELS.values())


class Finder:
    """The kind of a value. A subclass of ours has none, since it may bring code of its own."""

    def __init__(self) -> None:
        self._names = {kind.home: name for name, kind in KINDS.items() if kind.is_imported}
        self._families = [name for name, kind in KINDS.items() if kind.covers_subclasses]

    def kind_of(self, value: Any) -> str:
        if (name := self._names.get(_home_of(value))) is not None:
            return name
        for name in self._families:
            if isinstance(value, KINDS[name].home):
                return name
        raise Unstorable(getattr(value, "__name__", f"an object of type {type(value).__name__}"))


def _home_of(value: Any) -> Any:
    if isinstance(value, functools.partial) and isinstance(value.func, types.FunctionType):
        return value.func
    if isinstance(value, types.MethodType):
        return value.__func__
    return value if isinstance(value, types.BuiltinFunctionType) else type(value)
