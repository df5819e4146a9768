"""Noise, correlations, and the engine that turns models into blocks of scenarios."""
