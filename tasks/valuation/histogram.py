"""A distribution, as the reports draw it."""

import numpy as np

from scenarium.models.numerics import Array


def histogram(values: Array) -> dict[str, Array]:
    """The outermost thousandths are left off, so that they do not squeeze the rest."""
    low, high = np.quantile(values, [0.001, 0.999])
    counts, edges = np.histogram(
        values, 40, (low, high) if high - low > 1e-9 * (1 + abs(high)) else (low - 1, high + 1)
    )
    return {"edges": edges, "share": counts / len(values)}
