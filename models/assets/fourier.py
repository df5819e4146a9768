"""Option prices from a characteristic function, by Lewis's integral."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from scenarium.models.numerics import Array, panel_quadrature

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
    logs = log_transform(u)
    waves = np.cos(logs.imag - log_strikes[:, None] * u)
    integral = (waves * (weights * np.exp(logs.real) / (u * u + 0.25))).sum(axis=1)
    return np.minimum(np.exp(log_strikes), 1) - np.exp(log_strikes / 2) * integral / np.pi


def _panel_edges(scanned: Complex, log_strikes: Array) -> Array:
    """Panels that widen away from the pole at i/2, split to follow the phase, out to where nothing is left.

    An approximate transform can turn up again far out; the integral then stops at its smallest value.
    """
    size = scanned.real - np.log(_SCAN)
    small = np.flatnonzero(size < np.log(_NEGLIGIBLE))
    last = small[0] if len(small) else int(np.argmin(size))
    kept = np.arange(last % 2, last + 1, 2)
    edges, logs = np.r_[0.0, _SCAN[kept]], np.r_[scanned[0].real, scanned[kept]]
    widths, change = np.diff(edges), np.diff(logs)
    turn = np.maximum(*(np.abs(change - 1j * strike * widths) for strike in (log_strikes.min(), log_strikes.max())))
    panels = np.r_[0, np.cumsum(np.ceil(np.maximum(turn, 1) / _TURN_PER_PANEL))]
    return np.interp(np.arange(min(panels[-1], _MOST_PANELS) + 1), panels, edges)
