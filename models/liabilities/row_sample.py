"""A few rows that stand for a whole policy file, where a rough copy of it will do."""

import numpy as np

from scenarium.models.numerics import Array, Indices


def sample_by_size(sizes: Array, order: Indices, most: int) -> tuple[Indices, Array]:
    """Rows at equal steps of the total size, along `order`, and the factors that bring them back to that total."""
    edges = np.cumsum(sizes[order])
    step = edges[-1] / most
    rows, draws = np.unique(order[np.searchsorted(edges, (np.arange(most) + 0.5) * step)], return_counts=True)
    return rows, draws * step / sizes[rows]
