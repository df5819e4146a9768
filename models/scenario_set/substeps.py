"""Models that have no exact step take steps of at most a month, whatever the grid."""

import numpy as np

from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Grid

_FEWEST_PER_YEAR = 12


def substeps(grid: Grid) -> int:
    return -(-_FEWEST_PER_YEAR // grid.steps_per_year)


def middles(grid: Grid) -> tuple[Array, float]:
    """The middle of every substep, and their length."""
    count = substeps(grid)
    return (np.arange(grid.steps * count) + 0.5) * grid.step / count, grid.step / count


def bridging_count(grid: Grid, drivers: int) -> int:
    return drivers * substeps(grid) if substeps(grid) > 1 else 0


def in_time_order(private: Array, count: int) -> Array:
    """From (stream x substep, step, path) to (stream, step x substep, path)."""
    _, steps, paths = private.shape
    return private.reshape(-1, count, steps, paths).transpose(0, 2, 1, 3).reshape(-1, steps * count, paths)


def refine(drivers: Array, private: Array, count: int) -> Array:
    """Independent drivers on the substeps, as a Brownian bridge through their increments on the grid."""
    if count == 1:
        return drivers
    number, steps, paths = drivers.shape
    fine = in_time_order(private[: number * count], count).reshape(number, steps, count, paths)
    bridged = fine + (drivers / np.sqrt(count) - fine.mean(axis=2))[:, :, None]
    return bridged.reshape(number, steps * count, paths)
