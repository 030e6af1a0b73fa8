"""The closed table of all that a file may hold.

The names of the kinds and of their fields are the format. A class and its attributes have the same
names, unless `_OPTIONS` gives others. To move a class, move its entry. To add an attribute, give it
a default. Any other change needs a migration in `legacy/`.
"""

from typing import Any

from skode._checks import listing
from skode.forecasting.windows._blocks import ORIGIN_BLOCKS, TIME_BLOCKS
from skode.saving._codecs import AttributeCodec, Codec, DataclassCodec, Fields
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


class _WindowSpecCodec(DataclassCodec):
    def _build(self, attributes: Fields) -> Any:
        if unknown := sorted(set(attributes["blocks"]) - {*TIME_BLOCKS, *ORIGIN_BLOCKS}):
            raise ValueError(f"the block of features {listing(unknown)} is not known")
        return super()._build(attributes)


_NET = "net_ history_"
_EARLIER_TRAINING = {"schedule": "one_cycle", "weight_decay": 0.05}
_EARLIER_LATENT = _EARLIER_TRAINING | {"bounds": None, "n_members": 1}
_EARLIER_NERT = _EARLIER_TRAINING | {
    "loss": "squared",
    "validation": "blocks",
    "fourier_dim": None,
    "modulation": "joint",
    "max_grad_norm": 1.0,
}
_LATENT_FORECASTER = f"_predictor _bidirectional pretrained_ horizon_ periods_ {_NET}"

MODELS: dict[str, Codec] = {
    "LatentODERegressor": SklearnCodec(
        "models.latent_ode._regressor:LatentODERegressor",
        f"_predictor horizon_ periods_ {_NET}",
        defaults=_EARLIER_LATENT | {"extra_features": (), "max_grad_norm": 1.0},
    ),
    "ODERegressor": SklearnCodec(
        "models.ode_block._regressor:ODERegressor",
        f"_columns _encoder _targets _scaler {_NET}",
        defaults=_EARLIER_TRAINING | {"max_grad_norm": 1.0},
    ),
    "NeRTRegressor": SklearnCodec(
        "models.nert._regressor:NeRTRegressor",
        f"_model _predictor periods_ {_NET}",
        defaults=_EARLIER_NERT,
    ),
    "NeRTImputer": SklearnCodec(
        "models.nert._imputer:NeRTImputer",
        f"_model _schema _is_causal _has_indicator _bounds periods_ {_NET}",
        defaults=_EARLIER_NERT | {"bounds": "auto", "_bounds": None},
    ),
    "ODELSTMForecaster": SktimeForecasterCodec(
        "models.latent_ode._ode_lstm:ODELSTMForecaster",
        _LATENT_FORECASTER,
        defaults=_EARLIER_LATENT | {"time_span": 1.0},
    ),
    "ProgressiveNODE": SktimeForecasterCodec(
        "models.latent_ode._progressive:ProgressiveNODE",
        f"{_LATENT_FORECASTER} cutoffs_",
        defaults=_EARLIER_LATENT | {"equal_stages": False, "time_span": 1.0},
    ),
    "as_forecaster": SktimeForecasterCodec(
        "adapters._as_forecaster:RegressorAsForecaster", "regressor_"
    ),
    "as_regressor": SklearnCodec(
        "adapters._as_regressor:ForecasterAsRegressor", "_predictor forecaster_"
    ),
    "as_transformer": SktimeTransformerCodec(
        "adapters._as_transformer:ImputerAsTransformer", "_passes imputer_"
    ),
    "Persistence": SktimeForecasterCodec("baselines._naive:Persistence", "_predictor"),
    "SeasonalNaive": SktimeForecasterCodec("baselines._naive:SeasonalNaive", "_predictor period_"),
    "HistoricalAverage": SktimeForecasterCodec(
        "baselines._naive:HistoricalAverage", "_predictor period_"
    ),
    "ARIMA": SktimeForecasterCodec("baselines._arima:ARIMA", "_predictor order_ seasonal_order_"),
    "ETS": SktimeForecasterCodec("baselines._smoothing:ETS", "_predictor period_"),
    "Theta": SktimeForecasterCodec("baselines._smoothing:Theta", "_predictor period_"),
    "CatBoost": SktimeForecasterCodec("baselines._catboost:CatBoost", "_predictor"),
    "DNN": SktimeForecasterCodec("baselines._networks:DNN", f"_predictor {_NET}"),
    "LSTM": SktimeForecasterCodec("baselines._networks:LSTM", f"_predictor {_NET}"),
    "LagFeatures": SklearnCodec(
        "features:LagFeatures",
        "_columns _lagged _passed _timeline _history _untimed "
        "_periods _lags _differences _windows _calendar _has_fixed_week",
    ),
    "Pipeline": PIPELINE,
}

# By module, the stored name of each class and those of its fields.
_DATACLASSES = {
    "adapters._pretrained": {"PretrainedPredictor": "schema rows model"},
    "adapters._sktime_panel": {
        "SktimePanelPredictor": "forecaster schema rows horizon period predictors"
    },
    "adapters._sktime_predictor": {
        "RegularIndex": "schema frequency period",
        "SktimePredictor": "forecaster schema rows index fh",
    },
    "base._panel_index": {"PanelIndex": "labels cutoffs aliases"},
    "base._sktime_data": {"SktimeData": "y X"},
    "baselines._arima": {"PanelARIMA": "config models"},
    "baselines._catboost": {"TreeModel": "linear trees"},
    "baselines._grid": {"GridPredictor": "schema rows forecaster"},
    "baselines._long_season": {"LongSeasonARIMA": "season theta remainder"},
    "baselines._sarima": {"SARIMA": "order seasonal_order weights intercept parameters"},
    "baselines._series_arima": {
        "ARIMAConfig": "time_axis order seasonal_order periods holidays is_known",
        "SeriesARIMA": "scaler calendar is_known start models",
    },
    "baselines._smoothing": {
        "ETSForm": "is_logarithmic has_trend is_damped season",
        "ETSModel": "season step forms",
        "ThetaModel": "season step",
    },
    "data._columns": {"CovariateEncoder": "names categories", "TargetEncoder": "names is_vector"},
    "data._index_spec": {"IndexSpec": "time_column time_in_index series_column series_levels"},
    "data._rows": {"Rows": "series time targets covariates"},
    "data._schema": {"Schema": "columns timeline covariates targets"},
    "data._time_axis": {"TimeAxis": "start step resolution to_month_start"},
    "data._timeline": {"Timeline": "index_spec time_axis series ends is_even"},
    "forecasting._bounds": {"Bounds": "low high is_running_total are_given"},
    "forecasting._copula": {"GaussianCopula": "persistent_share correlation_time correlation_root"},
    "forecasting._local": {"LocalPredictor": "schema rows model scaler calibration"},
    "forecasting._long_range": {
        "LongRangeModel": "spec weights anomaly_weight mae mae_without_history trend_weight"
    },
    "forecasting._mixture": {"Mixture": "log_weight log_widening leads by_lead"},
    "forecasting._naive": {
        "AverageModel": "period n_seasons decay",
        "NaiveModel": "period n_seasons",
    },
    "forecasting._predictor": {
        "WindowPredictor": "schema rows scaler spec model long_range calibration mae_by_rollout "
        "copula cold_start_error bounds mixture"
    },
    "forecasting.windows._linear": {"LinearWeights": "future origin bias"},
    "forecasting.windows._params": {
        "WindowParams": "horizon context periods period_range holidays past_covariates "
        "linear_start scaling loss bounds at_observations direction basic has_memory "
        "extra_features"
    },
    "forecasting.windows._spec": {
        "TimeGrid": "count spacing",
        "MemorySpec": "horizon time_constants periods floor n_series",
    },
    "models.latent_ode._base": {"Pretrained": "data n_series horizon model"},
    "models.latent_ode._bidirectional": {
        "BidirectionalPredictor": "forward config params seed solves_backwards"
    },
    "models.latent_ode._config": {
        "LatentODEConfig": "solver trainer encoder latent_dim hidden_dim n_layers field "
        "activation linear_start covariates_to encoder_dim decoder_dim reconstruct n_oscillators "
        "n_members n_stages cutoff_steps equal_stages time_span"
    },
    "models.nert._coordinates": {
        "CoordinateEncoder": "time_axis has_time time_encoding scaling covariate_scaler has_trend "
        "axis_range date_scaler seasonalities",
        "Seasonality": "frequency orders",
    },
    "models.nert._cross_regression": {"CrossRegression": "across_series partners covariance edges"},
    "models.nert._gap_regression": {"GapRegression": "weights rmse signal_scale"},
    "models.nert._imputer_schema": {"ImputerSchema": "columns filled timeline rows"},
    "models.nert._inr": {"FittedINR": "encoder net"},
    "models.nert._model": {"NeRTModel": "scaler inr residual_model calibration fitted"},
    "models.nert._neighbours": {
        "NeighbourSpec": "correlated_columns correlation periods regressions"
    },
    "models.nert._network": {
        "NeRTSizes": "n_columns n_series n_terms n_coordinates n_periods latent_dim encoding_dim "
        "n_frequencies max_frequency hidden_dim scale_dim n_layers fourier_dim modulation"
    },
    "models.nert._regressor": {"NeRTPredictor": "schema rows model"},
    "models.nert._residual": {
        "ResidualModel": "encoder spec regression n_values net calibration widening"
    },
    "models.ode_block._tabular": {"TabularEncoder": "covariates scaler fill had_missing"},
    "preprocessing._calendar": {"Calendar": "time_axis periods country direction events"},
    "preprocessing._expanding": {
        "ExpandingScaler": "zero usual_scale relative_scale is_heterogeneous cross_target_weights"
    },
    "preprocessing._scaling": {
        "ColumnScaler": "loc scale varies extent",
        "TableScaler": "targets covariates per_series",
    },
    "preprocessing._series_scaling": {
        "SeriesScaler": "loc scale scaling usual_loc usual_scale is_relative"
    },
    "solve._solver": {"Solver": "method backend adjoint"},
    "stats._calibration": {"Calibration": "leads scale_by_lead residual_quantiles"},
}

_TORCH_MODULES = {
    "baselines._modules": {"DenseNet": "layers", "EncoderDecoderLSTM": "encoder decoder head"},
    "models.latent_ode._encoders": {
        "ODECellEncoder": "cell field width time_unit solver",
        "ODEEncoder": "field width solver",
        "RNNEncoder": "rnn width",
        "ReversedEncoder": "encoder",
    },
    "models.latent_ode._ensemble": {"Ensemble": "members pretrained"},
    "models.latent_ode._growing": {
        "FadeInLayers": "layers alphas",
        "GRULayer": "gru",
        "GrowingEncoder": "width first fade_in reads_gaps",
        "GrowingField": "inner outer fade_in rate_logit",
        "LeakyLayer": "field solver",
    },
    "models.latent_ode._heads": {
        "InitialState": "mean log_variance",
        "LinearHead": "future origin bias",
        "PerTargetHead": "own shared bias loadings hidden by_rate",
    },
    "models.latent_ode._memory_ode": {
        "MemoryODE": "origin_blocks time_blocks solver encoder codes initial_state field decoder "
        "residual head linear_origin linear_lead",
        "QuantileHead": "linear",
    },
    "models.latent_ode._network": {
        "LatentODE": "encoder initial_state field decoder linear solver oscillators per_target "
        "covariates_to grid_step reconstructs"
    },
    "models.latent_ode._oscillators": {"Oscillators": "log_penalty to_summary gates"},
    "models.nert._network": {
        "FourierFeatures": "omega delta bias amplitude detuning width compression",
        "HarmonicHead": "periodic scale_and_level linear fourier growth_rate amplitude order "
        "seasonality_index",
        "ModulatedMLP": "sine layers shifts",
        "NeRT": "sizes head smoothness time_embedding column_embedding fourier_features "
        "periodic_decoder scale_decoder log_error_scale codes",
        "ProductHead": "periodic scale",
    },
    "models.nert._residual": {
        "ResidualNet": "sizes activation column_bias column_gates first second gates log_scale",
        "EnsembleLinear": "weight bias",
    },
    "models.ode_block._network": {"ODEBlock": "lift field readout linear solver n_steps"},
    "nn._fields": {"LeakyField": "inner outer rate_logit", "MLPField": "activation layers"},
    "nn._heads": {"Decoder": "activation fade_in hidden point log_scale"},
}

# By kind, its `class_name` where that is not the stored name, and the options of `AttributeCodec`.
_OPTIONS: dict[str, dict[str, Any]] = {
    "BidirectionalPredictor": {"optional": "backward", "defaults": {"solves_backwards": False}},
    "Calendar": {"defaults": {"events": ()}},
    "EnsembleLinear": {"class_name": "_EnsembleLinear"},
    "AverageModel": {"class_name": "SeasonalMeanModel"},
    "InitialState": {"class_name": "InitialStateHead"},
    "PanelARIMA": {"class_name": "PerSeriesARIMA"},
    "Pretrained": {"class_name": "PretrainingState"},
    "SARIMA": {"class_name": "FittedSARIMA"},
    "TargetEncoder": {"class_name": "TargetColumns"},
    "LatentODEConfig": {"defaults": {"n_members": 1, "equal_stages": False, "time_span": 1.0}},
    "GrowingEncoder": {"defaults": {"reads_gaps": False}},
    "LongRangeModel": {"defaults": {"trend_weight": 0.0}},
    "FourierFeatures": {"defaults": {"compression": None}},
    "NeRTSizes": {"defaults": {"fourier_dim": None, "modulation": "joint"}},
    "NeRTModel": {"defaults": {"fitted": None}},
    "NeighbourSpec": {"defaults": {"regressions": ()}},
    "ResidualModel": {"defaults": {"widening": 0.0}},
    "ResidualNet": {"defaults": {"activation": "gelu"}},
    "TableScaler": {"defaults": {"per_series": None}},
    "WindowParams": {
        "defaults": {
            "loss": "absolute",
            "bounds": None,
            "basic": True,
            "has_memory": False,
            "extra_features": (),
        }
    },
    "WindowPredictor": {"defaults": {"bounds": None, "mixture": None}},
}


def _codecs(codec: type[AttributeCodec], modules: dict[str, dict[str, str]]) -> dict[str, Codec]:
    codecs: dict[str, Codec] = {}
    for module, kinds in modules.items():
        for kind, fields in kinds.items():
            options = dict(_OPTIONS.get(kind, {}))
            codecs[kind] = codec(f"{module}:{options.pop('class_name', kind)}", fields, **options)
    return codecs


_PARTS: dict[str, Codec] = {
    **_codecs(DataclassCodec, _DATACLASSES),
    **_codecs(ModuleCodec, _TORCH_MODULES),
    "Trainer": DeviceDataclassCodec(
        "training._trainer:Trainer",
        "max_epochs batch_size lr loss kl_weight scaling max_grad_norm decay callbacks device "
        "verbose weight_decay schedule",
        defaults=_EARLIER_TRAINING,
    ),
    "WindowSpec": _WindowSpecCodec(
        "forecasting.windows._spec:WindowSpec",
        "past_grid future_grid horizon at_observations blocks calendar typical_length "
        "subtracts_level target_scale is_past is_static max_staleness lags level_lags periods "
        "basic fits_mean expanding_level level_range usual_magnitudes memory scale_power",
        defaults={
            "basic": True,
            "fits_mean": False,
            "expanding_level": False,
            "level_range": None,
            "usual_magnitudes": None,
            "memory": None,
            "scale_power": 1.0,
        },
    ),
    "oblivious_trees": TREES,
}
KINDS = MODELS | _PARTS | NETS | LAYERS | FRAMES | TIMES | VALUES


def is_model(value: Any) -> bool:
    return any(codec.is_imported and type(value) is codec.target for codec in MODELS.values())
