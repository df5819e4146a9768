"""The Nelson-Siegel curve, and Svensson's with a second hump."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares, lsq_linear
from scipy.special import exprel

from scenarium.models.curves.curve import Curve, check_nodes
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, as_array

DECAY_BOUNDS = (0.1, 30.0)
BETA_BOUND = 1.0
# Equal decay times make Svensson's two humps the same, and their weights arbitrary.
_LEAST_RATIO = 1.25
_GRID, _REFINED = 12, 3


def _loadings(maturity: Array, decay_times: ArrayLike) -> Array:
    scaled = maturity[..., None] / as_array(decay_times)
    slope = exprel(-scaled)
    return np.concatenate([np.ones_like(slope[..., :1]), slope[..., :1], slope - np.exp(-scaled)], axis=-1)


@dataclass(frozen=True, eq=False)
class NelsonSiegel(Curve):
    """Continuous zero rates: a level, a slope, and a hump for each decay time. Two decay times make it Svensson's."""

    betas: tuple[float, ...]
    decay_times: tuple[float, ...]

    @classmethod
    def fit(
        cls, maturities: ArrayLike, discounts: ArrayLike, humps: int = 1, decay_times: tuple[float, ...] | None = None
    ) -> "NelsonSiegel":
        """Least squares on zero rates. The betas enter linearly, so only the decay times are searched."""
        maturities, discounts = as_array(maturities), as_array(discounts)
        check_nodes(maturities, discounts)
        unknowns = 2 + humps + (0 if decay_times else humps)
        if unknowns > len(maturities):
            remedy = "Add quotes, fix decay_times, or choose another method."
            raise ModelError(f"{len(maturities)} quotes cannot settle {unknowns} parameters.", remedy, "method")
        if decay_times and (len(decay_times) != humps or len(set(decay_times)) != humps):
            remedy = "Give one for Nelson-Siegel, and two different ones for Svensson."
            raise ModelError(f"The decay times {list(decay_times)} do not suit the method.", remedy, "decay_times")
        rates = -np.log(discounts) / maturities
        times = decay_times or _search_decay_times(maturities, rates, humps)
        return cls(tuple(_betas(_loadings(maturities, times), rates).tolist()), times)

    def discount(self, maturity: ArrayLike) -> Array:
        maturity = as_array(maturity)
        return np.exp(-maturity * (_loadings(maturity, self.decay_times) * self.betas).sum(axis=-1))

    def forward(self, maturity: ArrayLike) -> Array:
        scaled = as_array(maturity)[..., None] / self.decay_times
        humps = (scaled * np.exp(-scaled) * self.betas[2:]).sum(axis=-1)
        return self.betas[0] + self.betas[1] * np.exp(-scaled[..., 0]) + humps

    @property
    def on_bound(self) -> bool:
        edge = np.isclose(as_array(self.decay_times)[:, None], DECAY_BOUNDS, rtol=1e-3).any()
        adjacent = np.isclose(max(self.decay_times) / min(self.decay_times), _LEAST_RATIO, rtol=1e-3)
        return bool(edge or adjacent or np.isclose(np.abs(self.betas), BETA_BOUND).any())

    def describe(self) -> dict[str, Any]:
        method = "nelson_siegel" if len(self.decay_times) == 1 else "svensson"
        return {"method": method, "betas": list(self.betas), "decay_times": list(self.decay_times)}


def _betas(loadings: Array, rates: Array) -> Array:
    return as_array(lsq_linear(loadings, rates, (-BETA_BOUND, BETA_BOUND), method="bvls").x)


def _search_decay_times(maturities: Array, rates: Array, humps: int) -> tuple[float, ...]:
    """A grid over the unit square, refined from its best points. The square maps onto the allowed decay times."""
    low, high = np.log(DECAY_BOUNDS)
    apart = np.log(_LEAST_RATIO) * (humps - 1)

    def decay_times(point: Array, order: int) -> Array:
        shorter = low + point[0] * (high - apart - low)
        longer = shorter + apart + point[-1] * (high - apart - shorter)
        return np.exp([shorter, longer][:humps][::order])

    def errors(point: Array, order: int) -> Array:
        loadings = _loadings(maturities, decay_times(point, order))
        return 1e4 * (loadings @ _betas(loadings, rates) - rates)

    grid = (np.indices([_GRID] * humps).reshape(humps, -1).T + 0.5) / _GRID
    fits = [
        (least_squares(errors, point, bounds=(0, 1), args=(order,)), order)
        for order in (1, -1)[:humps]
        for point in sorted(grid, key=lambda point: np.square(errors(point, order)).sum())[:_REFINED]
    ]
    best, order = min(fits, key=lambda fit: fit[0].cost)
    return tuple(decay_times(best.x, order).tolist())
