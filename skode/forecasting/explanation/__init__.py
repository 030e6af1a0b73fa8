"""Forecasts split into parts that add up: level, recent values, seasons, holidays, covariates."""
