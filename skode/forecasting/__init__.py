"""Forecasting around any model of windows: planning, rolling, intervals. Private."""
