"""Scenarios in other programs' layouts: writing ours, and reading theirs."""
