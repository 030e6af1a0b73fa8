"""A folder for each model. Private."""
