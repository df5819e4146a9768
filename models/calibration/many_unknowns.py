"""Least squares in a hundred unknowns or more. At that size LAPACK's last bits depend on the thread count."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import OptimizeResult

from scenarium.models.numerics import Array, Mask, as_array, kernel

_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 1e-3, 1e-10, 1e8
_LEAST_GAIN = 1e-4  # of the cost, in each of two steps in a row


def cross_product(left: Array, right: Array) -> Array:
    """The transpose of `left` times `right`."""
    return as_array(np.einsum("qi,q...->i...", left, right))


@kernel
def solve_positive(matrix: Array, target: Array) -> Array:
    """By Cholesky's method, for a positive definite matrix."""
    size = len(target)
    lower, found = np.zeros((size, size)), target.copy()
    for row in range(size):
        for column in range(row + 1):
            rest = matrix[row, column]
            for inner in range(column):
                rest -= lower[row, inner] * lower[column, inner]
            lower[row, column] = math.sqrt(max(rest, 1e-300)) if column == row else rest / lower[column, column]
        for column in range(row):
            found[row] -= lower[row, column] * found[column]
        found[row] /= lower[row, row]
    for row in range(size - 1, -1, -1):
        for later in range(row + 1, size):
            found[row] -= lower[later, row] * found[later]
        found[row] /= lower[row, row]
    return found


def levenberg_marquardt(
    residuals: Callable[[Array], Array],
    jacobian: Callable[[Array], Array],
    point: Array,
    bounds: tuple[Array, Array],
    steps: int,
) -> OptimizeResult:
    """An unknown that presses against its bound sits out the step. The status is 1 on convergence, as scipy's is."""
    here, damping, scale, small_gains = residuals(point), _FIRST_DAMPING, np.full(len(point), 1e-12), 0
    cost = float(np.square(here).sum())
    for _ in range(steps):
        slopes = jacobian(point)
        gradient, curvature = cross_product(slopes, here), cross_product(slopes, slopes)
        scale = np.maximum(scale, np.diag(curvature))
        free = np.where(gradient > 0, point > bounds[0], point < bounds[1])
        while damping < _MOST_DAMPING:
            trial = _stepped(point, curvature + np.diag(damping * scale), gradient, free, bounds)
            if (reached := float(np.square(there := residuals(trial)).sum())) < cost:
                break
            damping *= 4
        else:
            return OptimizeResult(x=point, cost=cost / 2, status=1)
        small_gains = small_gains + 1 if cost - reached < _LEAST_GAIN * cost else 0
        point, here, cost, damping = trial, there, reached, max(damping / 5, _LEAST_DAMPING)
        if small_gains == 2:
            return OptimizeResult(x=point, cost=cost / 2, status=1)
    return OptimizeResult(x=point, cost=cost / 2, status=0)


def _stepped(point: Array, curvature: Array, gradient: Array, free: Mask, bounds: tuple[Array, Array]) -> Array:
    """Unknowns that would pass a bound stop on it, and the others' step is worked out again."""
    trial = point.copy()
    while True:
        pull = gradient + cross_product(curvature[~free], (trial - point)[~free])
        trial[free] = point[free] - solve_positive(np.ascontiguousarray(curvature[np.ix_(free, free)]), pull[free])
        outside = (trial < bounds[0]) | (trial > bounds[1])
        if not outside.any():
            return np.where(np.isfinite(trial), trial, point)
        trial, free = np.clip(trial, *bounds), free & ~outside
