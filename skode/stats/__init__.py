"""Least squares, ridge regression, Fourier terms and calibration, on plain arrays. Private."""
