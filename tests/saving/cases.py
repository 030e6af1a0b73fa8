"""Every model that is kept in a file, with its questions.

They are the specimens, which cover the stored kinds, and further models that cover the options
and the shapes of table.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.base import clone

import skode
from skode import LatentODERegressor, NeRTImputer, NeRTRegressor, ODELSTMForecaster, ProgressiveNODE
from skode.baselines import (
    ARIMA,
    DNN,
    ETS,
    LSTM,
    CatBoost,
    HistoricalAverage,
    Persistence,
    SeasonalNaive,
    Theta,
)
from skode.features import LagFeatures
from tests.saving import questions, specimens
from tests.saving.tables import (
    FIVE_TARGETS,
    MONTHLY,
    NUMERIC_TIME,
    PATIENTS,
    SERIES,
    SITES,
    SITES_IN_COLUMNS,
    SITES_WITH_TWO_TARGETS,
    UNEVEN,
    Table,
)


@dataclass(frozen=True)
class Case:
    """`make` returns the model to save, and `ask` takes it and returns its answers by name."""

    make: Callable
    ask: Callable

    def answers(self, model):
        return {key: pd.DataFrame(value).to_numpy(float) for key, value in self.ask(model).items()}


def _case(make, ask, table):
    return Case(make, lambda model: ask(model, table))


def _regressor(model, table, ask=questions.of_regressor):
    return _case(lambda: clone(model).fit(table.past.X, table.past.y), ask, table)


def _forecaster(model, table, ask=questions.of_forecaster):
    return _case(lambda: model.clone().fit(table.past.y, table.past.X), ask, table)


def _imputer(model, table):
    return _case(
        lambda: clone(model).fit(table.joined()[table.step <= 0]), questions.of_imputer, table
    )


def _backward_unfitted(model, table):
    """Saved without its backward model, which the questions then train from the file's settings."""
    return _forecaster(model, table, questions.of_both_directions)


def _backward_fitted(model, table):
    def make():
        forecaster = model.clone().fit(table.past.y, table.past.X)
        questions.of_the_past(forecaster, table)
        return forecaster

    return _case(make, questions.of_both_directions, table)


_TRAINED = {"max_epochs": 1, "batch_size": 8, "random_state": 0}
_WINDOWS = {"horizon": 4, "context": 3, "periods": ()}
_LATENT = _TRAINED | _WINDOWS | {"latent_dim": 2, "hidden_dim": 3, "method": "euler"}
_CELLS = _LATENT | {"encoder_dim": 2}
_STAGED = _LATENT | {"n_stages": 2, "n_layers": 2}
_THESIS = _TRAINED | {"hidden_dim": 3}
_PAPER_CELLS = _TRAINED | {"horizon": 4, "context": 3, "hidden_dim": 3, "decoder_dim": 3}
_SIZES = {"hidden_dim": 3, "scale_dim": 2, "encoding_dim": 2, "n_layers": 1, "n_frequencies": 2}
_NERT = _TRAINED | _SIZES | {"latent_dim": 2, "periods": 12}
_DENSE = _TRAINED | _WINDOWS | {"hidden_dims": [6]}
_RECURRENT = _TRAINED | _WINDOWS | {"hidden_dim": 2, "n_layers": 1}
_TREES = _WINDOWS | {"iterations": 20, "depth": 3, "learning_rate": 0.3}

_EXOGENOUS = {"holidays": "DE", "past_covariates": "wind"}
# A window holds the mean level one context and one of each period earlier. With these periods the
# stored weights have those means neither sorted nor in the order given.
_THREE_PERIODS = {"periods": (12, 7.5, 9)}
_FIVE_PERIODS = {"periods": (12, 7.5, 33, 5, 18)}
_PERIOD_AS_CONTEXT = {"periods": (12, 6, 9), "context": 6}
_ALL_PARTS = {"covariates_to": ("encoder", "field", "decoder", "output")}


def _latent(**parameters):
    return LatentODERegressor(**_LATENT | parameters)


def _ode_lstm(**parameters):
    return ODELSTMForecaster(**_CELLS | parameters)


def _progressive(**parameters):
    return ProgressiveNODE(**_STAGED | parameters)


def _paper_ode_lstm(**parameters):
    return ODELSTMForecaster.from_paper(**_PAPER_CELLS | {"method": "rk4"} | parameters)


def _daily_sales():
    """Intermittent, growing, weekly, and high at the start of each month."""
    days = pd.date_range("2023-01-01", periods=len(SERIES.y) + 300)
    k = np.arange(len(days))
    size = (1 + k / 40) * (2 + days.day_of_week + 20 * (days.day == 1)) * (np.sin(k**2) > -0.3)
    return Table(pd.DataFrame(index=days), pd.Series(size, days), k - k[-1] + SERIES.step[-1])


_LATENT_ODE = {
    "latent_ode_daily_sales": _regressor(_latent(context=14, periods=7), _daily_sales()),
    "latent_ode_three_periods": _regressor(_latent(**_THREE_PERIODS, **_EXOGENOUS), SERIES),
    "latent_ode_five_periods": _regressor(_latent(**_FIVE_PERIODS), SITES),
    "latent_ode_period_as_context": _regressor(_latent(**_PERIOD_AS_CONTEXT), SERIES),
    "latent_ode_uneven": _regressor(_latent(periods="12h", **_EXOGENOUS), UNEVEN),
    "latent_ode_numeric_time": _regressor(
        _latent(horizon=2, periods=6, kl_weight=0.1), NUMERIC_TIME
    ),
    "latent_ode_five_targets": _regressor(_latent(periods=(12, 9)), FIVE_TARGETS),
    "latent_ode_output": _regressor(_latent(periods=(12, 9), **_ALL_PARTS, **_EXOGENOUS), UNEVEN),
    "latent_ode_many_series": _regressor(_latent(horizon=6, context=2), PATIENTS),
    "latent_ode_keys_in_columns": _regressor(
        _latent(time_column="time", series_column="site"), SITES_IN_COLUMNS
    ),
    "latent_ode_long_horizon": _regressor(_latent(horizon=50, context=40, periods=12), SERIES),
    **{
        f"latent_ode_paper_{name.replace('-', '_')}": _regressor(
            LatentODERegressor.from_paper(name, **_THESIS), SERIES
        )
        for name in ("latent-ode", "v1", "v2", "v3")
    },
}

_ODE_FORECASTERS = {
    "ode_lstm_backward_unfitted": _backward_unfitted(_ode_lstm(periods=12, **_EXOGENOUS), UNEVEN),
    "ode_lstm_backward_unfitted_on_a_panel": _backward_unfitted(
        _ode_lstm(linear_start=False), SITES
    ),
    "ode_lstm_backward_fitted": _backward_fitted(_ode_lstm(**_THREE_PERIODS, **_EXOGENOUS), SERIES),
    "ode_lstm_monthly": _forecaster(_ode_lstm(periods=12), MONTHLY),
    "ode_lstm_paper_clipped": _backward_unfitted(_paper_ode_lstm(), SERIES),
    "ode_lstm_paper_unclipped": _forecaster(
        _paper_ode_lstm(max_grad_norm=None, method="dopri5"), UNEVEN
    ),
    "ode_lstm_paper_ode_rnn": _forecaster(
        _paper_ode_lstm(max_grad_norm=None, encoder="ode-rnn"), SITES
    ),
    "ode_lstm_one_ode": _backward_unfitted(_paper_ode_lstm(time_span=2.0), UNEVEN),
    "progressive_paper_uneven": _backward_unfitted(
        ProgressiveNODE.from_paper(**_STAGED | {"max_epochs": 2}), UNEVEN
    ),
    "progressive_backward_unfitted": _backward_unfitted(
        _progressive(periods=12, **_EXOGENOUS), SERIES
    ),
    # The cutoffs act in all stages but the last, so each of the two stages needs an epoch.
    "progressive_backward_unfitted_cutoffs": _backward_unfitted(
        _progressive(cutoffs=["6h"], linear_start=False, encoder="gru", max_epochs=2), UNEVEN
    ),
    "progressive_backward_fitted": _backward_fitted(_progressive(periods=(12, 9)), UNEVEN),
    "progressive_backward_fitted_cutoffs": _backward_fitted(
        _progressive(cutoffs=[6], max_epochs=2), SITES
    ),
}

_NERT_AND_ROWS = {
    "nert_uneven": _regressor(NeRTRegressor(**_NERT), UNEVEN),
    "nert_on_a_panel": _regressor(NeRTRegressor(**_NERT), SITES_WITH_TWO_TARGETS),
    "nert_meta_learned": _regressor(NeRTRegressor.from_paper("modulated", **_NERT), SITES),
    "imputer_causal": _imputer(NeRTImputer(causal=True, **_NERT), UNEVEN),
    "imputer_indicators": _imputer(NeRTImputer(add_indicator=True, **_NERT), SERIES),
    "imputer_on_a_panel": _imputer(NeRTImputer(**_NERT), SITES),
    "imputer_across_series": _imputer(NeRTImputer(bounds=(0, None), **_NERT), SITES),
    "imputer_illness": _imputer(NeRTImputer.from_paper("illness", **_NERT), SERIES),
    "ode_on_a_panel": _regressor(
        skode.ODERegressor(latent_dim=2, hidden_dim=3, **_TRAINED),
        SITES_WITH_TWO_TARGETS,
        questions.of_rows,
    ),
    "lag_features_on_a_panel": _regressor(
        LagFeatures("heat", lags=[1, 3], differences=[1], windows=[4], periods=12, holidays="DE"),
        SITES,
        questions.of_features,
    ),
}


def _long_season():
    """A season of 5 steps within one of 25, over four of the latter."""
    step = np.arange(-99, 41)
    times = pd.date_range("2024-01-01", periods=len(step), freq="h")
    X = pd.DataFrame({"heat": np.sin(step**2)}, times)
    y = 10 + X["heat"] + step % 5 * (step % 25 < 15) + 0.3 * np.cos(step**3)
    return Table(X, y.rename("load"), step)


_BASELINES = {
    "persistence_on_a_panel": _forecaster(Persistence(), SITES_WITH_TWO_TARGETS),
    "seasonal_naive_on_a_panel": _forecaster(SeasonalNaive("12h"), SITES),
    "historical_average_on_a_panel": _forecaster(HistoricalAverage(12, decay=0.5), SITES),
    "historical_average_uneven": _forecaster(HistoricalAverage("12h", n_seasons=3), UNEVEN),
    "arima_uneven": _forecaster(ARIMA((1, 0, 1), (0, 0, 0, 0), periods=12, **_EXOGENOUS), UNEVEN),
    "arima_seasonal_on_a_panel": _forecaster(ARIMA((1, 1, 0), (1, 0, 0, 12), periods=()), SITES),
    "arima_long_season": _forecaster(ARIMA((1, 0, 0), periods=(5, 25)), _long_season()),
    "latent_ode_extra_features": _regressor(LatentODERegressor.from_paper("v3", **_THESIS), SERIES),
    "ets_on_a_panel": _forecaster(ETS(12), SITES),
    "theta_uneven": _forecaster(Theta("12h"), UNEVEN),
    "catboost_three_periods": _forecaster(
        CatBoost(**_TREES | _THREE_PERIODS, **_EXOGENOUS), UNEVEN
    ),
    "catboost_five_periods": _forecaster(CatBoost(**_TREES | _FIVE_PERIODS), SITES),
    "catboost_many_series": _forecaster(CatBoost(**_TREES), PATIENTS),
    "dnn_three_periods": _forecaster(DNN(**_DENSE | _THREE_PERIODS, **_EXOGENOUS), UNEVEN),
    "dnn_five_periods": _forecaster(DNN(**_DENSE | _FIVE_PERIODS), SITES),
    "dnn_many_series": _forecaster(DNN(**_DENSE), PATIENTS),
    "lstm_five_targets": _forecaster(LSTM(**_RECURRENT, **_EXOGENOUS), FIVE_TARGETS),
    "lstm_on_a_panel": _forecaster(LSTM(**_RECURRENT | _THREE_PERIODS), SITES),
}


def _pretrained_regressor():
    X, y = (pd.concat({"a": part, "b": part}) for part in (SERIES.past.X, SERIES.past.y))
    forecaster = ODELSTMForecaster(**_CELLS).pretrain(pd.DataFrame(y), X)
    return skode.as_regressor(forecaster).fit(SERIES.past.X, SERIES.past.y)


_ADAPTERS = {
    "as_forecaster_on_a_panel": _forecaster(skode.as_forecaster(_latent()), SITES_WITH_TWO_TARGETS),
    "as_regressor_on_a_panel": _regressor(skode.as_regressor(_progressive()), SITES),
    "as_regressor_pretrained": _case(_pretrained_regressor, questions.of_regressor, SERIES),
    "as_regressor_uneven": _regressor(skode.as_regressor(SeasonalNaive("12h")), UNEVEN),
    "as_transformer_on_a_panel": _imputer(skode.as_transformer(NeRTImputer(**_NERT)), SITES),
}

_UNFITTED = {
    "unfitted_latent_ode": _case(lambda: _latent(lr=0.02), questions.of_parameters, None),
    "unfitted_as_regressor": _case(
        lambda: skode.as_regressor(HistoricalAverage(12, n_seasons=3, decay=0.5)),
        questions.after_fitting,
        SERIES,
    ),
}

_SPECIMENS = {
    name: Case(functools.partial(specimens.fitted, name), specimens.answers)
    for name in specimens.NAMES
}
CASES = (
    _SPECIMENS
    | _LATENT_ODE
    | _ODE_FORECASTERS
    | _NERT_AND_ROWS
    | _BASELINES
    | _ADAPTERS
    | _UNFITTED
)
