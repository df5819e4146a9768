"""A distribution, as the reports draw it."""

import numpy as np

from scenarium.models.numerics import Array


def histogram(values: Array, tail: float = 0.001) -> dict[str, Array]:
    """The outermost `tail` on each side is left off, so that it does not squeeze the rest. So is what is not finite."""
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [tail, 1 - tail]) if len(finite) else (0.0, 0.0)
    margin = 0.0 if high - low > 1e-9 * (1 + abs(high)) else max(1.0, 1e-6 * abs(high))
    counts, edges = np.histogram(finite, 40, (low - margin, high + margin))
    return {"edges": edges, "share": counts / max(len(values), 1)}
