"""From a history to windows of named features, for training and for prediction. Private."""
