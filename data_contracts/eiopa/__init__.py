"""EIOPA's monthly publication of risk-free rates."""
