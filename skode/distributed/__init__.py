"""Predictions on a Dask cluster. Private."""
