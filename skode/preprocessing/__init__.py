"""Scaling, outliers, calendar features, lags and seasonal periods. Private."""
