"""The closed table of all that a file may hold.

The keys, and the names of the fields, are the format. To rename or move a class, change its target.
To rename an attribute, add an alias. To add one, give it a default. Any other change needs a
migration in `legacy/`.
"""

from typing import Any

from skode._checks import listing
from skode.forecasting.windows._blocks import ORIGIN_BLOCKS, TIME_BLOCKS
from skode.saving._codecs import Codec, DataclassCodec, Fields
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
_LATENT_FORECASTER = f"_predictor _bidirectional pretrained_ horizon_ periods_ {_NET}"

MODELS: dict[str, Codec] = {
    "LatentODERegressor": SklearnCodec(
        "models.latent_ode._regressor:LatentODERegressor",
        f"_predictor horizon_ periods_ {_NET}",
    ),
    "ODERegressor": SklearnCodec(
        "models.ode_block._regressor:ODERegressor", f"_columns _encoder _targets _scaler {_NET}"
    ),
    "NeRTRegressor": SklearnCodec(
        "models.nert._regressor:NeRTRegressor", f"_model _predictor periods_ {_NET}"
    ),
    "NeRTImputer": SklearnCodec(
        "models.nert._imputer:NeRTImputer",
        f"_model _schema _is_causal _has_indicator periods_ {_NET}",
    ),
    "ODELSTMForecaster": SktimeForecasterCodec(
        "models.latent_ode._ode_lstm:ODELSTMForecaster", _LATENT_FORECASTER
    ),
    "ProgressiveNODE": SktimeForecasterCodec(
        "models.latent_ode._progressive:ProgressiveNODE", f"{_LATENT_FORECASTER} cutoffs_"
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
    "CatBoost": SktimeForecasterCodec("baselines._catboost:CatBoost", "_predictor"),
    "DNN": SktimeForecasterCodec("baselines._networks:DNN", f"_predictor {_NET}"),
    "LSTM": SktimeForecasterCodec("baselines._networks:LSTM", f"_predictor {_NET}"),
    "LagFeatures": SklearnCodec(
        "features:LagFeatures",
        "_columns _lagged _passed _timeline _history _untimed "
        "_periods _lags _differences _windows _calendar",
    ),
    "Pipeline": PIPELINE,
}

_SHARED: dict[str, Codec] = {
    "PanelIndex": DataclassCodec("base._panel_index:PanelIndex", "labels cutoffs aliases"),
    "SktimeData": DataclassCodec("base._sktime_data:SktimeData", "y X"),
    "CovariateEncoder": DataclassCodec("data._columns:CovariateEncoder", "names categories"),
    "TargetEncoder": DataclassCodec("data._columns:TargetEncoder", "names is_vector"),
    "IndexSpec": DataclassCodec(
        "data._index_spec:IndexSpec", "time_column time_in_index series_column series_levels"
    ),
    "Rows": DataclassCodec("data._rows:Rows", "series time targets covariates"),
    "Schema": DataclassCodec("data._schema:Schema", "columns timeline covariates targets"),
    "TimeAxis": DataclassCodec("data._time_axis:TimeAxis", "start step resolution to_month_start"),
    "Timeline": DataclassCodec(
        "data._timeline:Timeline", "index_spec time_axis series ends is_even"
    ),
    "GaussianCopula": DataclassCodec(
        "forecasting._copula:GaussianCopula", "persistent_share correlation_time correlation_root"
    ),
    "LocalPredictor": DataclassCodec(
        "forecasting._local:LocalPredictor", "schema rows model scaler calibration"
    ),
    "LongRangeModel": DataclassCodec(
        "forecasting._long_range:LongRangeModel",
        "spec weights anomaly_weight mae mae_without_history",
    ),
    "AverageModel": DataclassCodec("forecasting._naive:AverageModel", "period n_seasons decay"),
    "NaiveModel": DataclassCodec("forecasting._naive:NaiveModel", "period n_seasons"),
    "WindowPredictor": DataclassCodec(
        "forecasting._predictor:WindowPredictor",
        "schema rows scaler spec model long_range calibration mae_by_rollout copula "
        "cold_start_error",
    ),
    "LinearWeights": DataclassCodec(
        "forecasting.windows._linear:LinearWeights", "future origin bias"
    ),
    "WindowParams": DataclassCodec(
        "forecasting.windows._params:WindowParams",
        "horizon context periods period_range holidays past_covariates linear_start scaling "
        "at_observations direction",
    ),
    "TimeGrid": DataclassCodec("forecasting.windows._spec:TimeGrid", "count spacing"),
    "WindowSpec": _WindowSpecCodec(
        "forecasting.windows._spec:WindowSpec",
        "past_grid future_grid horizon at_observations blocks calendar typical_length "
        "subtracts_level target_scale is_past is_static max_staleness lags level_lags periods",
    ),
    "LeakyField": ModuleCodec("nn._fields:LeakyField", "inner outer rate_logit"),
    "MLPField": ModuleCodec("nn._fields:MLPField", "activation layers"),
    "Decoder": ModuleCodec("nn._heads:Decoder", "activation fade_in hidden point log_scale"),
    "Calendar": DataclassCodec(
        "preprocessing._calendar:Calendar", "time_axis periods country direction"
    ),
    "ExpandingScaler": DataclassCodec(
        "preprocessing._expanding:ExpandingScaler",
        "zero usual_scale relative_scale is_heterogeneous cross_target_weights",
    ),
    "ColumnScaler": DataclassCodec(
        "preprocessing._scaling:ColumnScaler", "loc scale varies extent"
    ),
    "TableScaler": DataclassCodec(
        "preprocessing._scaling:TableScaler",
        "targets covariates per_series",
        defaults={"per_series": None},
    ),
    "SeriesScaler": DataclassCodec(
        "preprocessing._series_scaling:SeriesScaler",
        "loc scale scaling usual_loc usual_scale is_relative",
    ),
    "Solver": DataclassCodec("solve._solver:Solver", "method backend adjoint"),
    "Calibration": DataclassCodec(
        "stats._calibration:Calibration", "leads scale_by_lead residual_quantiles"
    ),
    "Trainer": DeviceDataclassCodec(
        "training._trainer:Trainer",
        "max_epochs batch_size lr loss kl_weight scaling max_grad_norm decay callbacks device "
        "verbose",
    ),
}

_LATENT_ODE: dict[str, Codec] = {
    "Pretrained": DataclassCodec(
        "models.latent_ode._base:Pretrained", "data n_series horizon model"
    ),
    "BidirectionalPredictor": DataclassCodec(
        "models.latent_ode._bidirectional:BidirectionalPredictor",
        "forward config params seed",
        optional="backward",
    ),
    "LatentODEConfig": DataclassCodec(
        "models.latent_ode._config:LatentODEConfig",
        "solver trainer encoder latent_dim hidden_dim n_layers field activation linear_start "
        "covariates_to encoder_dim decoder_dim reconstruct n_oscillators n_stages cutoff_steps",
    ),
    "ODECellEncoder": ModuleCodec(
        "models.latent_ode._encoders:ODECellEncoder", "cell field width time_unit solver"
    ),
    "ODEEncoder": ModuleCodec("models.latent_ode._encoders:ODEEncoder", "field width solver"),
    "RNNEncoder": ModuleCodec("models.latent_ode._encoders:RNNEncoder", "rnn width"),
    "ReversedEncoder": ModuleCodec("models.latent_ode._encoders:ReversedEncoder", "encoder"),
    "FadeInLayers": ModuleCodec("models.latent_ode._growing:FadeInLayers", "layers alphas"),
    "GRULayer": ModuleCodec("models.latent_ode._growing:GRULayer", "gru"),
    "GrowingEncoder": ModuleCodec(
        "models.latent_ode._growing:GrowingEncoder", "width first fade_in"
    ),
    "GrowingField": ModuleCodec(
        "models.latent_ode._growing:GrowingField", "inner outer fade_in rate_logit"
    ),
    "LeakyLayer": ModuleCodec("models.latent_ode._growing:LeakyLayer", "field solver"),
    "InitialState": ModuleCodec("models.latent_ode._heads:InitialState", "mean log_variance"),
    "LinearHead": ModuleCodec("models.latent_ode._heads:LinearHead", "future origin bias"),
    "PerTargetHead": ModuleCodec(
        "models.latent_ode._heads:PerTargetHead", "own shared bias loadings hidden by_rate"
    ),
    "LatentODE": ModuleCodec(
        "models.latent_ode._network:LatentODE",
        "encoder initial_state field decoder linear solver oscillators per_target covariates_to "
        "grid_step reconstructs",
    ),
    "Oscillators": ModuleCodec(
        "models.latent_ode._oscillators:Oscillators", "log_penalty to_summary gates"
    ),
}

_NERT: dict[str, Codec] = {
    "CoordinateEncoder": DataclassCodec(
        "models.nert._coordinates:CoordinateEncoder",
        "time_axis has_time time_encoding scaling covariate_scaler has_trend axis_range "
        "date_scaler seasonalities",
    ),
    "Seasonality": DataclassCodec("models.nert._coordinates:Seasonality", "frequency orders"),
    "GapRegression": DataclassCodec(
        "models.nert._gap_regression:GapRegression", "weights rmse signal_scale"
    ),
    "ImputerSchema": DataclassCodec(
        "models.nert._imputer_schema:ImputerSchema", "columns filled timeline rows"
    ),
    "FittedINR": DataclassCodec("models.nert._inr:FittedINR", "encoder net"),
    "NeRTModel": DataclassCodec(
        "models.nert._model:NeRTModel", "scaler inr residual_model calibration"
    ),
    "NeighbourSpec": DataclassCodec(
        "models.nert._neighbours:NeighbourSpec", "correlated_columns correlation periods"
    ),
    "FourierFeatures": ModuleCodec(
        "models.nert._network:FourierFeatures", "omega delta bias amplitude detuning width"
    ),
    "HarmonicHead": ModuleCodec(
        "models.nert._network:HarmonicHead",
        "periodic scale_and_level linear fourier growth_rate amplitude order seasonality_index",
    ),
    "ModulatedMLP": ModuleCodec("models.nert._network:ModulatedMLP", "sine layers shifts"),
    "NeRT": ModuleCodec(
        "models.nert._network:NeRT",
        "sizes head smoothness time_embedding column_embedding fourier_features periodic_decoder "
        "scale_decoder log_error_scale codes",
    ),
    "NeRTSizes": DataclassCodec(
        "models.nert._network:NeRTSizes",
        "n_columns n_series n_terms n_coordinates n_periods latent_dim encoding_dim n_frequencies "
        "max_frequency hidden_dim scale_dim n_layers",
    ),
    "ProductHead": ModuleCodec("models.nert._network:ProductHead", "periodic scale"),
    "NeRTPredictor": DataclassCodec("models.nert._regressor:NeRTPredictor", "schema rows model"),
    "ResidualModel": DataclassCodec(
        "models.nert._residual:ResidualModel", "encoder spec regression n_values net calibration"
    ),
    "ResidualNet": ModuleCodec(
        "models.nert._residual:ResidualNet",
        "sizes column_bias column_gates first second gates log_scale",
    ),
    "EnsembleLinear": ModuleCodec("models.nert._residual:_EnsembleLinear", "weight bias"),
}

_OTHER_MODELS: dict[str, Codec] = {
    "SktimePanelPredictor": DataclassCodec(
        "adapters._sktime_panel:SktimePanelPredictor",
        "forecaster schema rows horizon period predictors",
    ),
    "RegularIndex": DataclassCodec(
        "adapters._sktime_predictor:RegularIndex", "schema frequency period"
    ),
    "SktimePredictor": DataclassCodec(
        "adapters._sktime_predictor:SktimePredictor", "forecaster schema rows index fh"
    ),
    "PanelARIMA": DataclassCodec("baselines._arima:PanelARIMA", "config models"),
    "TreeModel": DataclassCodec("baselines._catboost:TreeModel", "linear trees"),
    "oblivious_trees": TREES,
    "DenseNet": ModuleCodec("baselines._modules:DenseNet", "layers"),
    "EncoderDecoderLSTM": ModuleCodec(
        "baselines._modules:EncoderDecoderLSTM", "encoder decoder head"
    ),
    "SARIMA": DataclassCodec(
        "baselines._sarima:SARIMA", "order seasonal_order weights intercept parameters"
    ),
    "ARIMAConfig": DataclassCodec(
        "baselines._series_arima:ARIMAConfig",
        "time_axis order seasonal_order periods holidays is_known",
    ),
    "SeriesARIMA": DataclassCodec(
        "baselines._series_arima:SeriesARIMA", "scaler calendar is_known start models"
    ),
    "ODEBlock": ModuleCodec(
        "models.ode_block._network:ODEBlock", "lift field readout linear solver n_steps"
    ),
    "TabularEncoder": DataclassCodec(
        "models.ode_block._tabular:TabularEncoder", "covariates scaler fill had_missing"
    ),
}


KINDS = (
    MODELS | _SHARED | _LATENT_ODE | _NERT | _OTHER_MODELS | NETS | LAYERS | FRAMES | TIMES | VALUES
)


def is_model(value: Any) -> bool:
    return any(codec.is_imported and type(value) is codec.target for codec in MODELS.values())
