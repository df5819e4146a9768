"""Stressed sets: the base run's market and models, moved."""
