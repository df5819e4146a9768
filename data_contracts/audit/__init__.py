"""Checking, listing, comparing and packing what is in an output folder."""
