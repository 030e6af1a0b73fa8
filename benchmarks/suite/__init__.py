"""The suite of real forecasting tasks. Run it as `python -m benchmarks.suite --data DIR`."""
