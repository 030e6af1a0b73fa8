"""The base classes that give a predictor the interface of scikit-learn or sktime. Private."""
