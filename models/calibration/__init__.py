"""Fitting any model to any set of quotes."""
