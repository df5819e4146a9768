"""A distribution, as the reports draw it."""

import numpy as np

from scenarium.models.numerics import Array


def histogram(values: Array, tail: float = 0.001) -> dict[str, Array]:
    """The outermost `tail` on each side is left off, so that it does not squeeze the rest."""
    low, high = np.quantile(values, [tail, 1 - tail])
    counts, edges = np.histogram(
        values, 40, (low, high) if high - low > 1e-9 * (1 + abs(high)) else (low - 1, high + 1)
    )
    return {"edges": edges, "share": counts / len(values)}
