"""Checking, comparing and packing what is in an output folder."""
