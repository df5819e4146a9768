"""Small numerical tools that several models share."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import exprel

from scenarium.models.kernel_cache import KernelCache

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Two terms closer than this, in years, are the same date.
SAME_TIME = 1e-6
_CACHED_COLUMNS = 512

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile a loop that releases the GIL. No fast-math: bits must not depend on how a loop is vectorised."""
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    compiled._cache = KernelCache(compiled)
    return cast(_Function, compiled)


def inlined(function: _Function) -> _Function:
    """A piece of a kernel, compiled into it."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


@cache
def keep_freed_memory() -> None:
    """glibc hands large freed arrays back to the system, and each block would fault them in again.

    It stops doing so for any size up to that of an array that it has once freed, to at most 32 MiB.
    """
    np.empty(31 << 20, np.uint8)


def as_array(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


def decay_integral(speed: ArrayLike, time: ArrayLike) -> Array:
    """B(a, t) = (1 - exp(-a t)) / a, accurate at zero and negative a."""
    return as_array(time) * exprel(-as_array(speed) * as_array(time))


@cache
def _legendre(order: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def panel_quadrature(edges: ArrayLike, order: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights, `order` of them between each two consecutive edges."""
    edges = as_array(edges)
    nodes, weights = _legendre(order)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * nodes).ravel(), (widths * weights).ravel()


def lower_root(matrix: Array, negligible: float = 1e-12) -> Array:
    """Cholesky factor of a positive semi-definite matrix: a direction with no variance left gets a zero column.

    Unlike an eigenvector basis it is unique, so it does not vary with the linear algebra library.
    """
    root = np.zeros_like(matrix)
    for column in range(len(matrix)):
        remainder = matrix[column:, column] - root[column:, :column] @ root[column, :column]
        if remainder[0] > negligible * matrix[column, column]:
            root[column:, column] = remainder / np.sqrt(remainder[0])
    return root


def locate(grid: Array, terms: ArrayLike) -> Indices:
    """The position of each term in an increasing grid, or -1 where the grid lacks it."""
    terms = as_array(terms)
    if len(grid) == 0:
        return np.full(terms.shape, -1, dtype=np.intp)
    position = np.minimum(np.searchsorted(grid, terms - SAME_TIME), len(grid) - 1)
    return np.where(np.abs(grid[position] - terms) <= SAME_TIME, position, -1)


@kernel
def mix_rows(weights: Array, rows: Array) -> Array:
    """weights @ rows, summed in a fixed order: BLAS would let the thread count change the last bit."""
    mixed = np.empty((weights.shape[0], rows.shape[1]))
    for start in range(0, rows.shape[1], _CACHED_COLUMNS):
        for i in range(weights.shape[0]):
            total = mixed[i, start : start + _CACHED_COLUMNS]
            total[:] = 0.0
            for j in range(weights.shape[1]):
                add_multiple(total, weights[i, j], rows[j, start : start + _CACHED_COLUMNS])
    return mixed


@inlined
def add_multiple(total: Array, weight: float, row: Array) -> None:
    if weight != 0.0:
        for path in range(len(total)):
            total[path] += weight * row[path]


@kernel
def shifted_sum(rows: Array, steps: Indices, shifts: Array) -> Array:
    """By (date, path): the sum over the first axis at these steps, plus each step's shift."""
    total = np.empty((len(steps), rows.shape[2]))
    for date, step in enumerate(steps):
        result, first, shift = total[date], rows[0, step], shifts[step]
        for path in range(len(result)):
            result[path] = first[path] + shift
        for row in range(1, len(rows)):
            add_multiple(result, 1.0, rows[row, step])
    return total
