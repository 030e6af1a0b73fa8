"""Trains the ensemble's pretrained member on simulated series."""
