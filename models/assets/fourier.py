"""Option prices from a characteristic function, by Lewis's integral."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from scenarium.models.numerics import Array, kernel, panel_quadrature

Complex = NDArray[np.complex128]

_SCAN = 0.5 * 2.0 ** np.arange(0, 18.5, 0.5)
_NEGLIGIBLE = 1e-12
_ORDER = 12
_TURN_PER_PANEL = 8.0  # radians of phase, or units of log-decay, that one panel integrates to rounding
_MOST_PANELS = 400


def out_of_the_money_prices(log_transform: Callable[[Array], Complex], log_strikes: Array) -> Array:
    """Undiscounted prices on a forward of 1: puts below it, calls above.

    `log_transform(u)` is ln E[exp((1/2 + iu) X)], where X is the log of the forward at expiry.
    """
    u, weights = panel_quadrature(_panel_edges(log_transform(_SCAN), log_strikes), _ORDER)
    return _integrated(log_transform(u), u, weights, log_strikes)


@kernel
def _integrated(logs: Complex, u: Array, weights: Array, log_strikes: Array) -> Array:
    sizes, integrals = weights * np.exp(logs.real) / (u * u + 0.25), np.zeros(len(log_strikes))
    for strike in range(len(log_strikes)):
        for node in range(len(u)):
            integrals[strike] += sizes[node] * np.cos(logs[node].imag - log_strikes[strike] * u[node])
    return np.minimum(np.exp(log_strikes), 1) - np.exp(log_strikes / 2) * integrals / np.pi


@kernel
def _panel_edges(scanned: Complex, log_strikes: Array) -> Array:
    """Panels that widen away from the pole at i/2, split to follow the phase, out to where nothing is left.

    An approximate transform can turn up again far out; the integral then stops at its smallest value.
    """
    size = scanned.real - np.log(_SCAN)
    small = np.flatnonzero(size < np.log(_NEGLIGIBLE))
    last = small[0] if len(small) else np.argmin(size)
    edges, before = [0.0], complex(scanned[0].real)
    for point in range(last % 2, last + 1, 2):
        start, change, before = edges[-1], scanned[point] - before, scanned[point]
        width = _SCAN[point] - start
        turn = max(1.0, abs(change - 1j * log_strikes.min() * width), abs(change - 1j * log_strikes.max() * width))
        count = np.ceil(turn / _TURN_PER_PANEL)
        for panel in range(int(min(count, _MOST_PANELS + 1 - len(edges)))):
            edges.append(start + width * (panel + 1) / count)
    return np.array(edges)
