"""`parameters_for` matches by name, so a renamed field would drop a parameter in silence."""

import dataclasses

import pytest

import skode
from skode import baselines
from skode.forecasting.windows._params import WindowParams
from skode.models.latent_ode._config import LatentODEConfig
from skode.models.nert._config import NeRTConfig
from skode.solve._solver import Solver
from skode.training._trainer import Trainer

LATENT = LatentODEConfig, Solver, Trainer, WindowParams
INDEX = "time_column series_column"


@pytest.mark.parametrize(
    ("estimator", "configs", "read_directly"),
    [
        (skode.LatentODERegressor, LATENT, INDEX),
        (skode.ODELSTMForecaster, LATENT, ""),
        (skode.ProgressiveNODE, LATENT, "cutoffs"),
        (
            skode.ODERegressor,
            [Trainer],
            "latent_dim hidden_dim n_layers linear_start method adjoint backend",
        ),
        (skode.NeRTRegressor, [NeRTConfig, Trainer], INDEX),
        (skode.NeRTImputer, [NeRTConfig, Trainer], f"{INDEX} add_indicator bounds"),
        (baselines.CatBoost, [WindowParams], "iterations depth learning_rate thread_count"),
        (baselines.DNN, [Trainer, WindowParams], "hidden_dims"),
        (baselines.LSTM, [Trainer, WindowParams], "hidden_dim n_layers"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_each_parameter_is_a_field_of_a_config_or_is_read_directly(
    estimator, configs, read_directly
):
    fields = {field.name for config in configs for field in dataclasses.fields(config)}
    assert set(estimator().get_params()) - fields == {"random_state", *read_directly.split()}
