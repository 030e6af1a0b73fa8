"""Forecast real measurements with neural ODEs."""
