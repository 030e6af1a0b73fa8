"""The settings of the NeRT paper's experiments, each with its source.

"Code" is the authors' repository, github.com/WooJin-Cho/NeRT. "Ours" marks a value that they leave
open or that we change. None was chosen on test data.
"""

from typing import Any

_SHARED: dict[str, Any] = {
    # skode's additions, turned off.
    "periods": (),
    "linear_start": False,
    "neighbours": False,
    "coordinates": "calendar",  # appendix C
    "n_layers": 4,  # appendices I and L.1: L_p = 5, with the output layer
    "loss": "squared",  # section 3.3
    "weight_decay": 0.0,  # code: plain Adam
    "max_grad_norm": None,  # code
    # Ours. The code takes steps on all cells at once, at a constant rate of 0.001: hours on a CPU.
    "batch_size": 256,
    "schedule": "one_cycle",
}
_TABLE: dict[str, Any] = _SHARED | {
    "scaling": "standard",  # code
    "validation": "cells",  # code
    "scale_dim": 10,  # table 17 at 30% missing, as are the other sizes
    "n_frequencies": 50,  # code for the illness data; ours for the others
}
_ETT: dict[str, Any] = _TABLE | {
    # Table 17 has 5, on coordinates multiplied by S_max = 100, which gives the same features.
    "max_frequency": 500.0,
    "fourier_dim": 30,
    "hidden_dim": 200,
    "lr": 2e-3,  # ours
    "max_epochs": 200,  # ours
}
RECIPES: dict[str, dict[str, Any]] = {
    "illness": _TABLE
    | {
        "max_frequency": 5.0,  # table 17
        "encoding_dim": 50,
        "fourier_dim": 10,
        "hidden_dim": 100,
        "lr": 1e-2,  # ours
        "max_epochs": 300,  # ours
    },
    "etth1": _ETT | {"encoding_dim": 50},
    "etth2": _ETT | {"encoding_dim": 10},
    "traffic": _SHARED
    | {
        "scaling": "minmax",  # code
        "validation": "blocks",  # appendix I, which has one block of 500 hours
        "max_frequency": 10.0,  # table 9, as are the next four
        "encoding_dim": 30,
        "fourier_dim": 10,
        "hidden_dim": 50,
        "scale_dim": 10,
        "n_frequencies": 10,  # code
        "lr": 3e-3,  # ours
        "max_epochs": 40,  # ours
    },
}
RECIPES["modulated"] = RECIPES["traffic"] | {
    "modulation": "meta",  # appendix K.1
    "latent_dim": 256,  # appendix K.2
    "max_epochs": 20,  # ours
}
