"""How well a fitted surface prices quotes that it was not fitted to."""

import numpy as np

from scenarium.models.calibration.least_squares import Solution
from scenarium.models.calibration.many_unknowns import cross_product, solve_positive
from scenarium.models.calibration.objective import quote_errors
from scenarium.models.calibration.smoothing import Smoothing
from scenarium.models.numerics import Array, as_array
from scenarium.models.parameters import Values, scalar, vector

_BUMP = 1e-6  # of a parameter's range
_NEAR_BOUND = 1e-3
# Keeps the equations solvable where nothing settles a parameter.
_RIDGE = 1e-10


def left_out_errors(smoothing: Smoothing, solution: Solution, errors: Array) -> Array:
    """Each quote's error, in bp, had it been left out: by one Gauss-Newton step from the fit, whose errors are given.

    The strikes of a smile go together, since each would give the others away. A parameter on its bound stays there.
    """
    slopes, rough = _slopes(smoothing, solution)
    weighted = smoothing.weights[:, None] * slopes
    curvature = cross_product(slopes, weighted) + cross_product(rough, rough)
    curvature += np.diag(_RIDGE * np.diag(curvature) + 1e-300)
    terms = [column for name, column in smoothing.quotes.terms().items() if not name.startswith("strike")]
    smile = np.unique(np.column_stack(terms), axis=0, return_inverse=True)[1]
    found = errors.copy()
    for number in range(smile.max() + 1):
        out = smile == number
        without = curvature - cross_product(slopes[out], weighted[out])
        found[out] += (slopes[out] * solve_positive(without, cross_product(weighted[out], errors[out]))).sum(axis=1)
    return found


def _slopes(smoothing: Smoothing, solution: Solution) -> tuple[Array, Array]:
    """Of the errors and of the roughness, in each value that is free to move."""

    def errors(values: Values) -> Array:
        return quote_errors(smoothing.quotes, smoothing.built(values).prices(smoothing.quotes), "volatility")

    values, slopes, rough = solution.values, [], []
    at_fit, of_surface = errors(values), smoothing.roughness_slopes(values)
    for name, (low, high) in solution.bounds.items():
        numbers = as_array(vector(values[name]))
        free = np.minimum(numbers - low, high - numbers) > _NEAR_BOUND * (high - low)
        if name == smoothing.name:
            slopes.append(smoothing.slopes(errors, values)[:, free])
            rough.append(of_surface[:, free])
        elif free.all():
            bump = _BUMP * (high - low)
            slopes.append((errors(values | {name: scalar(values[name]) + bump}) - at_fit)[:, None] / bump)
            rough.append(np.zeros((len(of_surface), 1)))
    return np.hstack(slopes), np.hstack(rough)
