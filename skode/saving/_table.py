"""The closed table of all that a file may hold.

The names on the left are the format, with each kind's fields. A class may move or be renamed,
but any change to a name or to the fields needs a migration in `_versions.py`.
"""

import functools
import types
from typing import Any

from skode.saving._codecs import Codec, DataclassCodec, Method, Partial, Unstorable
from skode.saving._estimators import (
    PIPELINE,
    SklearnCodec,
    SktimeForecasterCodec,
    SktimeTransformerCodec,
)
from skode.saving._frames import FRAMES
from skode.saving._layers import LAYERS, ModuleCodec
from skode.saving._nets import NETS, DeviceDataclassCodec
from skode.saving._times import TIMES
from skode.saving._trees import TREES
from skode.saving._values import VALUES

_NET = "net_ history_"
_LATENT = f"_core _two_way pretrained_ horizon_ periods_ {_NET}"

MODELS: dict[str, Codec] = {
    "LatentODERegressor": SklearnCodec(
        "skode.models.latent_ode._regressor:LatentODERegressor",
        f"_forecaster horizon_ periods_ {_NET}",
    ),
    "ODERegressor": SklearnCodec(
        "skode.models.ode_block._regressor:ODERegressor", f"_columns _inputs _targets _scale {_NET}"
    ),
    "NeRTRegressor": SklearnCodec(
        "skode.models.nert._regressor:NeRTRegressor", f"_model _core periods_ {_NET}"
    ),
    "NeRTImputer": SklearnCodec(
        "skode.models.nert._imputer:NeRTImputer",
        f"_model _table _is_causal _indicated periods_ {_NET}",
        aliases={"_table": "_schema", "_indicated": "_has_indicator"},
    ),
    "ODELSTMForecaster": SktimeForecasterCodec(
        "skode.models.latent_ode._ode_lstm:ODELSTMForecaster", _LATENT
    ),
    "ProgressiveNODE": SktimeForecasterCodec(
        "skode.models.latent_ode._progressive:ProgressiveNODE", f"{_LATENT} cutoffs_"
    ),
    "as_forecaster": SktimeForecasterCodec(
        "skode.adapters._as_forecaster:RegressorAsForecaster", "regressor_"
    ),
    "as_regressor": SklearnCodec(
        "skode.adapters._as_regressor:ForecasterAsRegressor", "_core forecaster_"
    ),
    "as_transformer": SktimeTransformerCodec(
        "skode.adapters._as_transformer:ImputerAsTransformer", "_passes imputer_"
    ),
    "Persistence": SktimeForecasterCodec("skode.baselines._naive:Persistence", "_core"),
    "SeasonalNaive": SktimeForecasterCodec("skode.baselines._naive:SeasonalNaive", "_core period_"),
    "HistoricalAverage": SktimeForecasterCodec(
        "skode.baselines._naive:HistoricalAverage", "_core period_"
    ),
    "ARIMA": SktimeForecasterCodec("skode.baselines._arima:ARIMA", "_core order_ seasonal_order_"),
    "CatBoost": SktimeForecasterCodec("skode.baselines._catboost:CatBoost", "_core"),
    "DNN": SktimeForecasterCodec("skode.baselines._networks:DNN", f"_core {_NET}"),
    "LSTM": SktimeForecasterCodec("skode.baselines._networks:LSTM", f"_core {_NET}"),
    "LagFeatures": SklearnCodec(
        "skode.features:LagFeatures",
        "_columns _lagged _passed _timeline _history _untimed "
        "_periods _lags _differences _windows _calendar",
    ),
    "Pipeline": PIPELINE,
}

_PARTS: dict[str, Codec] = {
    "Calendar": DataclassCodec(
        "skode.preprocessing._calendar:Calendar",
        "clock periods country direction",
        aliases={"clock": "time_axis"},
    ),
    "Clock": DataclassCodec(
        "skode.data._time_axis:TimeAxis", "start step resolution to_month_start"
    ),
    "Covariates": DataclassCodec("skode.data._columns:Covariates", "names categories"),
    "Targets": DataclassCodec("skode.data._columns:Targets", "names is_vector"),
    "Table": DataclassCodec("skode.base._sktime_data:SktimeData", "y X"),
    "HoledTable": DataclassCodec(
        "skode.models.nert._imputer_schema:ImputerSchema", "columns filled timeline rows"
    ),
    "Keys": DataclassCodec(
        "skode.data._index_spec:IndexSpec", "time_column time_in_index series_column series_levels"
    ),
    "PlainInputs": DataclassCodec(
        "skode.models.ode_block._tabular:TabularEncoder", "covariates scale fill had_holes"
    ),
    "Roster": DataclassCodec("skode.base._panel_index:PanelIndex", "labels ends aliases"),
    "Rows": DataclassCodec("skode.data._rows:Rows", "series time targets covariates"),
    "RunningScale": DataclassCodec(
        "skode.preprocessing._expanding:ExpandingScaler", "zero spread share is_varied stand_in"
    ),
    "Scale": DataclassCodec(
        "skode.preprocessing._scaling:ColumnScaler",
        "centre unit varies extent",
        aliases={"centre": "loc", "unit": "scale"},
    ),
    "Scaler": DataclassCodec("skode.preprocessing._scaling:TableScaler", "targets covariates"),
    "Schema": DataclassCodec("skode.data._schema:Schema", "columns timeline covariates targets"),
    "SeriesScale": DataclassCodec(
        "skode.preprocessing._series_scaling:SeriesScaler",
        "centre unit scaling usual_centre usual_unit is_relative",
        aliases={
            "centre": "loc",
            "unit": "scale",
            "usual_centre": "usual_loc",
            "usual_unit": "usual_scale",
        },
    ),
    "Timeline": DataclassCodec(
        "skode.data._timeline:Timeline",
        "keys clock series ends is_even",
        aliases={"clock": "time_axis", "keys": "index_spec"},
    ),
    "Calibration": DataclassCodec("skode.stats._calibration:Calibration", "leads width shape"),
    "Dependence": DataclassCodec("skode.forecasting._copula:GaussianCopula", "share memory mixing"),
    "Design": DataclassCodec(
        "skode.forecasting.windows._spec:WindowSpec",
        "context reach at_observations calendar lags relative shows_level unit is_past "
        "shelf_life lifetime shows_mean",
    ),
    "Knots": DataclassCodec("skode.forecasting.windows._spec:TimeGrid", "count spacing"),
    "DistantModel": DataclassCodec(
        "skode.forecasting._long_range:LongRangeModel",
        "design weights persistence spread spread_alone",
    ),
    "Forecaster": DataclassCodec(
        "skode.forecasting._predictor:WindowPredictor",
        "schema rows units plan model distant calibration growth dependence",
    ),
    "LinearWeights": DataclassCodec(
        "skode.forecasting.windows._linear:LinearWeights", "inputs recent bias"
    ),
    "Plan": DataclassCodec(
        "skode.forecasting.windows._params:Plan", "design horizon periods linear_error doubt"
    ),
    "Request": DataclassCodec(
        "skode.forecasting.windows._params:WindowParams",
        "horizon context periods period_range holidays past_covariates linear_start scaling "
        "at_observations direction",
    ),
    "RuleForecaster": DataclassCodec(
        "skode.forecasting._local:LocalPredictor", "schema rows rule units calibration"
    ),
    "Units": DataclassCodec("skode.forecasting._units:Units", "scaler running is_static"),
    "Axes": DataclassCodec(
        "skode.models.nert._coordinates:CoordinateEncoder",
        "clock is_timed shown scaling covariates has_trend ends fields waves",
        aliases={
            "clock": "time_axis",
            "is_timed": "has_time",
            "shown": "time_encoding",
            "covariates": "covariate_scaler",
            "ends": "axis_range",
            "fields": "date_scaler",
            "waves": "seasonalities",
        },
    ),
    "Wave": DataclassCodec("skode.models.nert._coordinates:Seasonality", "frequency orders"),
    "Gauge": DataclassCodec(
        "skode.models.nert._gap_regression:GapRegression",
        "weights error size",
        aliases={"error": "rmse", "size": "signal_scale"},
    ),
    "Neighbourhood": DataclassCodec(
        "skode.models.nert._neighbours:NeighbourSpec",
        "partners likeness seasons",
        aliases={"partners": "correlated_columns", "likeness": "correlation", "seasons": "periods"},
    ),
    "Solver": DataclassCodec("skode.solve._solver:Solver", "method backend adjoint"),
    "Wiring": DataclassCodec(
        "skode.models.latent_ode._network:Wiring", "encoder field decoder knot_time retraced"
    ),
    "NeRTSizes": DataclassCodec(
        "skode.models.nert._network:NeRTSizes",
        "n_columns n_series n_terms n_coordinates n_waves latent_dim encoding_dim n_frequencies "
        "max_frequency hidden_dim scale_dim n_layers",
        aliases={"n_waves": "n_periods"},
    ),
    "WindowNet": DataclassCodec("skode.training._window_net:WindowNet", "net n_targets"),
    "Pretrained": DataclassCodec(
        "skode.models.latent_ode._base:Pretrained", "table n_series horizon model"
    ),
    "Recipe": DataclassCodec(
        "skode.models.latent_ode._config:LatentODEConfig",
        "make_encoder solver trainer latent_dim hidden_dim n_layers field activation "
        "linear_start covariates_to decoder_dim reconstruct n_oscillators grows",
    ),
    "Correction": DataclassCodec(
        "skode.models.nert._residual:ResidualModel",
        "axes neighbourhood gauge counts net calibration",
        aliases={
            "axes": "encoder",
            "neighbourhood": "spec",
            "gauge": "regression",
            "counts": "n_values",
        },
    ),
    "NeRTFunction": DataclassCodec(
        "skode.models.nert._inr:FittedINR", "axes net", aliases={"axes": "encoder"}
    ),
    "NeRTModel": DataclassCodec(
        "skode.models.nert._model:NeRTModel",
        "scale function correction calibration",
        aliases={"scale": "scaler", "function": "inr", "correction": "residual_model"},
    ),
    "NeRTCore": DataclassCodec("skode.models.nert._regressor:NeRTPredictor", "schema rows model"),
    "ForeignCore": DataclassCodec(
        "skode.adapters._sktime_predictor:SktimePredictor", "forecaster schema rows grid fh"
    ),
    "ForeignPanel": DataclassCodec(
        "skode.adapters._sktime_panel:SktimePanelPredictor",
        "forecaster schema rows horizon period cores",
    ),
    "Grid": DataclassCodec(
        "skode.adapters._sktime_predictor:RegularIndex", "schema frequency period"
    ),
    "EarlierRule": DataclassCodec("skode.baselines._naive:_Earlier", "period n_seasons"),
    "AverageRule": DataclassCodec("skode.baselines._naive:_Average", "period n_seasons decay"),
    "ARIMARule": DataclassCodec("skode.baselines._arima:_Rule", "settings models"),
    "ARIMASettings": DataclassCodec(
        "skode.baselines._series_arima:ARIMAConfig",
        "clock order seasonal_order periods holidays is_known",
        aliases={"clock": "time_axis"},
    ),
    "SeriesArima": DataclassCodec(
        "skode.baselines._series_arima:SeriesArima", "scaler calendar is_known start models"
    ),
    "Sarima": DataclassCodec(
        "skode.baselines._sarima:Sarima", "order seasonal_order weights intercept parameters"
    ),
    "TreeFeatures": DataclassCodec("skode.baselines._catboost:_Features", "covariates linear"),
    "Trees": DataclassCodec("skode.baselines._catboost:_Trees", "features models"),
    "oblivious_trees": TREES,
    "Trainer": DeviceDataclassCodec(
        "skode.training._trainer:Trainer",
        "max_epochs batch_size lr loss kl_weight scaling max_grad_norm decay callbacks device "
        "verbose",
    ),
    # The model of the times before the data, and all that it takes to fit one when first asked.
    "TwoWay": DataclassCodec(
        "skode.models.latent_ode._bidirectional:BidirectionalPredictor",
        "forward fit_backward",
        optional="backward",
    ),
    "fit_backward": Partial("skode.models.latent_ode._base:_fit", n_open=1),
    "learn": Method("skode.models.latent_ode._config:LatentODEConfig.learn"),
    "learn_in_stages": Partial("skode.models.latent_ode._progressive:_learn", n_open=1),
    "make_cell_encoder": Partial("skode.models.latent_ode._ode_lstm:_make_encoder", n_open=4),
    "make_growing_encoder": Partial("skode.models.latent_ode._progressive:_make_encoder", n_open=4),
}

_MODULES: dict[str, Codec] = {
    "Corrector": ModuleCodec(
        "skode.models.nert._residual:ResidualNet",
        "sizes column own_gates first second gates log_spread",
        aliases={"column": "column_bias", "own_gates": "column_gates", "log_spread": "log_scale"},
    ),
    "Stacked": ModuleCodec("skode.models.nert._residual:_EnsembleLinear", "weight bias"),
    "DenseNet": ModuleCodec("skode.baselines._modules:DenseNet", "layers"),
    "EncoderDecoderLSTM": ModuleCodec(
        "skode.baselines._modules:EncoderDecoderLSTM", "encoder decoder head"
    ),
    "EachTarget": ModuleCodec(
        "skode.models.latent_ode._per_target:PerTargetHead",
        "own shared bias spread_out hidden by_rate",
    ),
    "Backwards": ModuleCodec("skode.models.latent_ode._encoders:ReversedEncoder", "encoder"),
    "ODECellEncoder": ModuleCodec(
        "skode.models.latent_ode._encoders:ODECellEncoder", "cell field width time_unit solver"
    ),
    "ODEEncoder": ModuleCodec("skode.models.latent_ode._encoders:ODEEncoder", "field width solver"),
    "RNNEncoder": ModuleCodec("skode.models.latent_ode._encoders:RNNEncoder", "rnn width"),
    "LeakyField": ModuleCodec("skode.nn._fields:LeakyField", "inner outer rate_logit"),
    "MLPField": ModuleCodec("skode.nn._fields:MLPField", "activation layers"),
    "GRULayer": ModuleCodec("skode.models.latent_ode._growing:GRULayer", "gru"),
    "GrowingEncoder": ModuleCodec(
        "skode.models.latent_ode._growing:GrowingEncoder", "width first growth"
    ),
    "GrowingField": ModuleCodec(
        "skode.models.latent_ode._growing:GrowingField", "inner outer growth rate_logit"
    ),
    "Growth": ModuleCodec("skode.models.latent_ode._growing:FadeInLayers", "layers alphas"),
    "LeakyLayer": ModuleCodec("skode.models.latent_ode._growing:LeakyLayer", "field solver"),
    "Decoder": ModuleCodec(
        "skode.nn._heads:Decoder",
        "activation growth hidden mean log_spread",
        aliases={"log_spread": "log_scale"},
    ),
    "InitialState": ModuleCodec("skode.nn._heads:InitialState", "mean log_variance"),
    "LinearForecast": ModuleCodec("skode.nn._heads:LinearForecast", "inputs recent bias"),
    "LatentODE": ModuleCodec(
        "skode.models.latent_ode._network:LatentODE",
        "encoder initial_state field decoder linear wiring solver oscillators each_target",
    ),
    "FourierFeatures": ModuleCodec(
        "skode.models.nert._network:FourierFeatures", "omega delta bias amplitude detuning width"
    ),
    "Modulated": ModuleCodec("skode.models.nert._network:ModulatedMLP", "activation layers shifts"),
    "NeRT": ModuleCodec(
        "skode.models.nert._network:NeRT",
        "sizes head smoothness time column fourier periodic scale log_spread codes",
        aliases={
            "time": "time_embedding",
            "column": "column_embedding",
            "fourier": "fourier_features",
            "periodic": "periodic_decoder",
            "scale": "scale_decoder",
            "log_spread": "log_error_scale",
        },
    ),
    "Product": ModuleCodec("skode.models.nert._network:ProductHead", "periodic scale"),
    "Started": ModuleCodec(
        "skode.models.nert._network:HarmonicHead",
        "periodic scale_and_level linear fourier growth amplitude order wave",
        aliases={"growth": "growth_rate", "wave": "seasonality_index"},
    ),
    "ODEBlock": ModuleCodec(
        "skode.models.ode_block._network:ODEBlock", "lift field readout linear solver n_steps"
    ),
    "Oscillators": ModuleCodec(
        "skode.models.latent_ode._oscillators:Oscillators", "n_targets log_penalty reading gates"
    ),
}

KINDS = MODELS | _PARTS | _MODULES | NETS | LAYERS | FRAMES | TIMES | VALUES


def is_model(value: Any) -> bool:
    return any(kind.is_imported and type(value) is kind.target for kind in MODELS.values())


class KindFinder:
    """The kind of a value. A subclass of ours has none, since it may bring code of its own."""

    def __init__(self) -> None:
        self._names = {kind.target: name for name, kind in KINDS.items() if kind.is_imported}
        self._families = [name for name, kind in KINDS.items() if kind.covers_subclasses]

    def kind_of(self, value: Any) -> str:
        if (name := self._names.get(_target_of(value))) is not None:
            return name
        for name in self._families:
            if isinstance(value, KINDS[name].target):
                return name
        raise Unstorable(getattr(value, "__name__", f"an object of type {type(value).__name__}"))


def _target_of(value: Any) -> Any:
    if isinstance(value, functools.partial) and isinstance(value.func, types.FunctionType):
        return value.func
    if isinstance(value, types.MethodType):
        return value.__func__
    return value if isinstance(value, types.BuiltinFunctionType) else type(value)
