"""scikit-learn to sktime and back. Import the adapters from `skode`."""
