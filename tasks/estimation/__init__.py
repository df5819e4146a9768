"""Filling in, from histories, what a configuration leaves open."""
