"""ODERegressor: an ODE block on tabular data without time. Private."""
