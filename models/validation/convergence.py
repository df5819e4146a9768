"""How many scenarios and steps are enough (Gansonré, 2024)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenarium.models.numerics import Array


@dataclass(frozen=True)
class Setting:
    """Errors are sums of squared differences of option prices, as shares of the spot."""

    scheme: str
    sampling: str
    scenarios: int
    steps_per_year: int
    error: float  # simulated against formula, averaged over the seeds
    bias: float = 0.0
    noise: float = 0.0
    martingale_gap: float = 0.0  # of the deflated asset: its mean size over the options' dates and the seeds

    @property
    def cost(self) -> int:
        return self.scenarios * self.steps_per_year


def split_error(simulated: Array, formula: Array) -> tuple[float, float, float]:
    """Error, squared bias and noise, from prices by (seed, option). A bias too small to tell from noise is 0."""
    error = float(np.square(simulated - formula).sum(axis=1).mean())
    noise = min(float(simulated.var(axis=0, ddof=1).sum()), error)
    return error, error - noise, noise


def pareto_front(settings: Sequence[Setting]) -> list[Setting]:
    """Those that no cheaper setting beats, cheapest first."""
    front: list[Setting] = []
    for setting in sorted(settings, key=lambda setting: (setting.cost, setting.error)):
        if not front or setting.error < front[-1].error:
            front.append(setting)
    return front


def recommend(front: Sequence[Setting], cost_weight: float = 0.5) -> Setting:
    """The least weighted sum of cost and error, each scaled to run from 0 to 1 along the front."""
    points = np.array([(setting.cost, setting.error) for setting in front], dtype=float)
    scaled = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300)
    return front[int(np.argmin(scaled @ [cost_weight, 1 - cost_weight]))]
