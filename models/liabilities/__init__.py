"""Life contracts, projected on scenarios."""
