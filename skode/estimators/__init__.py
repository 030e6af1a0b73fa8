"""A file per estimator, each a recipe over the layers below. Import them from `skode`."""
