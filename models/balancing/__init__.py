"""Balanced sampling: choosing from a large pool a set whose averages are the pool's."""
