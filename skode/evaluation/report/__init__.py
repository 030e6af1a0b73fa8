"""The page that `BacktestResult.to_html` writes."""
