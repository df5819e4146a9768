"""Exact paths of an Ornstein-Uhlenbeck process and of its integral."""

from functools import lru_cache

import numpy as np

from scenarium.models.gaussian import ExactSteps, LinearSystem
from scenarium.models.laws import OrnsteinUhlenbeck
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Grid


@lru_cache(maxsize=32)
def exact_steps(process: OrnsteinUhlenbeck, grid: Grid) -> ExactSteps:
    drift, loadings = np.array([[-process.speed, 0], [1, 0]]), np.array([[[process.volatility], [0]]])
    return LinearSystem(drift, loadings, np.empty(0), np.eye(1)).steps(grid.times)


def level_and_integral(process: OrnsteinUhlenbeck, grid: Grid, driver: Array, private: Array) -> tuple[Array, Array]:
    """Both by (date, path), from the driver's shocks by (step, path)."""
    level, integral = exact_steps(process, grid).run(driver[None], np.ascontiguousarray(private))
    return level + process.mean(grid.times)[:, None], integral + process.integral_mean(grid.times)[:, None]
