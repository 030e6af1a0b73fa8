"""Backtests, splitters and scores. Import them from `skode`."""
