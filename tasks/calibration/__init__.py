"""Fitting the models of a configuration to its quotes, in the order of the cascade."""
