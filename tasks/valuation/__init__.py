"""Valuing a product on a published run, or in memory for the studies."""
