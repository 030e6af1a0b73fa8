"""Forecasts and intervals around any model of windows, or any local model. Private."""
