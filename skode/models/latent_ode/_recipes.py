"""The settings of the latent ODE papers' experiments, each with its source.

"Ours" marks a value that a paper leaves open or that we change. None was chosen on test data.
"""

from typing import Any

_SHARED: dict[str, Any] = {
    # skode's additions, turned off.
    "periods": (),
    "bounds": None,
    "n_members": 1,
    "linear_start": False,
    # What the three papers have in common.
    "field": "mlp",
    "activation": "relu",
    "loss": "squared",
    "weight_decay": 0.0,
    "max_grad_norm": None,
    "schedule": "constant",
    "kl_weight": 1.0,  # the noise of the likelihood is ours
}

# Borg, Neural Ordinary Differential Equations for Forecasting in the Energy Sector.
_THESIS: dict[str, Any] = _SHARED | {
    "encoder": "rnn",  # section 3.3.3, as are the next two
    "latent_dim": 0.5,
    "lr": 1e-3,
    "max_epochs": 20,  # its 2,000 steps, if an epoch has 100 batches; their size is ours
    "scaling": "minmax",  # section 3.3.4, as are the next two
    "context": 3,
    "horizon": 1,
    "hidden_dim": 20,  # ours, as is the depth: both vary by experiment
    "n_layers": 2,
    "method": "dopri5",  # torchdiffeq's default
}
THESIS: dict[str, dict[str, Any]] = {  # section 3.1 says which part reads the covariates
    "latent-ode": _THESIS | {"covariates_to": ("encoder", "output")},
    "v1": _THESIS | {"covariates_to": ("encoder",)},
    "v2": _THESIS | {"covariates_to": ("decoder",), "latent_dim": 1},  # section 3.3.3
    "v3": _THESIS
    | {
        "covariates_to": ("encoder", "decoder"),
        "context": 4,  # section 3.3.4, as is the horizon
        "horizon": 24,
        "extra_features": ("date_indicators", "previous_value"),  # table 3.6
        "kl_weight": 0.0,  # the best of the four variants in table 4.3
        # The thesis has a field of 30-30 and a decoder of 30-20-10. Here both have one shape.
        "hidden_dim": 30,
        "n_layers": 3,
        # Ours, in place of 2,000 steps at 0.001 on batches of a size that is not given.
        "lr": 1e-2,
        "max_epochs": 40,
        "schedule": "one_cycle",
        "weight_decay": 0.05,
        "max_grad_norm": 1.0,
    },
}

# Coelho, Costa and Ferrás, Enhancing Continuous Time Series Modelling with a Latent ODE-LSTM
# Approach. "Code" is the authors' repository, github.com/CeciliaCoelho/LatentODELSTM.
_ODE_LSTM: dict[str, Any] = _SHARED | {
    "covariates_to": ("encoder",),  # algorithm 2, as is the reconstruction
    "reconstruct": True,
    "max_grad_norm": 1.0,  # section 3.4; the limit is ours
}
_REAL_DATA: dict[str, Any] = _ODE_LSTM | {  # section 4.2.1; the batch size is ours
    "latent_dim": 4,
    "hidden_dim": 25,
    "encoder_dim": 4,
    "decoder_dim": 256,
    "method": "dopri5",
    "lr": 5e-4,
}
ODE_LSTM: dict[str, dict[str, Any]] = {
    "climate": _REAL_DATA | {"max_epochs": 50},
    "stocks": _REAL_DATA | {"max_epochs": 100},
    "spirals": _ODE_LSTM
    | {
        "latent_dim": 25,  # section 4.1.1, as are the next five
        "hidden_dim": 20,
        "encoder_dim": 20,
        "decoder_dim": 20,
        "method": "rk4",
        "lr": 1e-2,
        "time_span": 13.0,  # code: the time is the angle, of which 350 points span 13
        "kl_weight": 0.06,  # code: a noise of 0.3, which is 0.075 standard deviations
        # Ours, in place of 750 steps at a constant rate on all 1,000 sequences at once.
        "batch_size": 32,
        "schedule": "exponential",
        "max_epochs": 18,
    },
}

# Ayyubi, Yao and Divakaran, Progressive Growing of Neural ODEs. Section 4 takes its settings from
# the latent ODE of Rubanova et al. (2019), whose repository is "code".
PROGRESSIVE: dict[str, Any] = _SHARED | {
    "n_oscillators": 0,
    "encoder": "gru",  # section 4, as are the next five
    "n_stages": 3,
    "n_layers": 3,
    "batch_size": 50,
    "lr": 1e-2,
    "schedule": "exponential",  # code: down to a tenth
    "kl_weight": 1e-3,  # code: a noise of 0.01, taken as standard deviations
    # Ours, as are the widths, the cut-offs and the Euler steps.
    "equal_stages": True,
    "time_span": 5.0,
    "max_epochs": 18,
}
