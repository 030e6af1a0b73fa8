"""The names of format 1 that format 2 changed. Two names are written "old:new"."""

# The names of each kind, and of its renamed fields.
RENAMED = {
    "ARIMARule:PanelARIMA": "settings:config",
    "ARIMASettings:ARIMAConfig": "clock:time_axis",
    "AverageRule:AverageModel": "",
    "Axes:CoordinateEncoder": "clock:time_axis is_timed:has_time shown:time_encoding "
    "covariates:covariate_scaler ends:axis_range fields:date_scaler waves:seasonalities",
    "Backwards:ReversedEncoder": "",
    "Calendar:Calendar": "clock:time_axis",
    "Calibration:Calibration": "width:scale_by_lead shape:residual_quantiles",
    "Clock:TimeAxis": "",
    "Correction:ResidualModel": "axes:encoder neighbourhood:spec gauge:regression counts:n_values",
    "Corrector:ResidualNet": "column:column_bias own_gates:column_gates log_spread:log_scale",
    "Covariates:CovariateEncoder": "",
    "Decoder:Decoder": "log_spread:log_scale growth:fade_in mean:point",
    "Dependence:GaussianCopula": "share:persistent_share memory:correlation_time "
    "mixing:correlation_root",
    "Design:WindowSpec": "context:past_grid reach:future_grid relative:subtracts_level "
    "unit:target_scale shelf_life:max_staleness",
    "DistantModel:LongRangeModel": "design:spec persistence:anomaly_weight spread:mae "
    "spread_alone:mae_without_history",
    "EachTarget:PerTargetHead": "spread_out:loadings",
    "EarlierRule:NaiveModel": "",
    "Forecaster:WindowPredictor": "units:scaler distant:long_range growth:mae_by_rollout "
    "dependence:copula",
    "ForeignCore:SktimePredictor": "grid:index",
    "ForeignPanel:SktimePanelPredictor": "cores:predictors",
    "Gauge:GapRegression": "error:rmse size:signal_scale",
    "Grid:RegularIndex": "",
    "GrowingEncoder:GrowingEncoder": "growth:fade_in",
    "GrowingField:GrowingField": "growth:fade_in",
    "Growth:FadeInLayers": "",
    "HoledTable:ImputerSchema": "",
    "Keys:IndexSpec": "",
    "Knots:TimeGrid": "",
    "LatentODE:LatentODE": "each_target:per_target",
    "LinearForecast:LinearHead": "inputs:future recent:origin",
    "LinearWeights:LinearWeights": "inputs:future recent:origin",
    "Modulated:ModulatedMLP": "",
    "NeRT:NeRT": "time:time_embedding column:column_embedding fourier:fourier_features "
    "periodic:periodic_decoder scale:scale_decoder log_spread:log_error_scale",
    "NeRTCore:NeRTPredictor": "",
    "NeRTFunction:FittedINR": "axes:encoder",
    "NeRTImputer:NeRTImputer": "_table:_schema _indicated:_has_indicator",
    "NeRTModel:NeRTModel": "scale:scaler function:inr correction:residual_model",
    "NeRTSizes:NeRTSizes": "n_waves:n_periods",
    "Neighbourhood:NeighbourSpec": "partners:correlated_columns likeness:correlation "
    "seasons:periods",
    "ODERegressor:ODERegressor": "_inputs:_encoder _scale:_scaler",
    "Oscillators:Oscillators": "reading:to_summary",
    "PlainInputs:TabularEncoder": "scale:scaler had_holes:had_missing",
    "Pretrained:Pretrained": "table:data",
    "Product:ProductHead": "",
    "Recipe:LatentODEConfig": "",
    "Request:WindowParams": "",
    "Roster:PanelIndex": "ends:cutoffs",
    "RuleForecaster:LocalPredictor": "rule:model units:scaler",
    "RunningScale:ExpandingScaler": "spread:usual_scale share:relative_scale "
    "is_varied:is_heterogeneous stand_in:cross_target_weights",
    "Sarima:SARIMA": "",
    "Scale:ColumnScaler": "centre:loc unit:scale",
    "Scaler:TableScaler": "",
    "SeriesArima:SeriesARIMA": "",
    "SeriesScale:SeriesScaler": "centre:loc unit:scale usual_centre:usual_loc "
    "usual_unit:usual_scale",
    "Stacked:EnsembleLinear": "",
    "Stages:Stages": "asked:given_cutoffs",
    "Started:HarmonicHead": "growth:growth_rate wave:seasonality_index",
    "Table:SktimeData": "",
    "Targets:TargetEncoder": "",
    "Timeline:Timeline": "clock:time_axis keys:index_spec",
    "Trees:TreeModel": "models:trees",
    "TwoWay:BidirectionalPredictor": "",
    "Units:TableScaler": "running:per_series",
    "Wave:Seasonality": "",
}
# Fields that estimators of several kinds have.
RENAMED_IN_ESTIMATORS = (
    "_core:_predictor _forecaster:_predictor _two_way:_bidirectional _known:_data _fresh:_new_data "
    "_roster:_panel_index"
)
