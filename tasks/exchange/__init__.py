"""Scenario sets in other programs' layouts: writing ours, and reading and testing theirs."""
