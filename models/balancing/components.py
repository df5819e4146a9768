"""A pool's principal components, as whole numbers.

Every matrix product here is of whole numbers whose sums stay below 2^53. It is then exact in any order, so neither
the linear algebra library nor its threads can change a bit.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarium.models.numerics import Array, add_multiple, kernel

Run = Callable[[Sequence[Callable[[], Any]]], list[Any]]  # runs independent jobs, perhaps on other machines
Points = NDArray[np.int32]  # by (scenario, component)

_COMPONENTS = 512
_SAMPLE = 16384  # scenarios whose covariance gives the directions
_ITERATIONS = 3
_BLOCKS_AT_ONCE = 16  # so that features and components are never all in memory together
_HEAVIEST = 2.0**12  # the deviation of the feature with the largest weight
_FINE, _TRACE = 2.0**20, 2.0**30  # the length of a direction, and the sum of the variances
_TYPICAL_NORM = 2.0**15  # no scenario of 2^17 is then longer than 2^24


def components(blocks: list[np.ndarray], weights: Array, run: Run) -> Points:
    """The list is emptied. Small components are scaled up, as a payoff that is no feature depends on them too."""
    mean, deviation = _moments(blocks)
    scale = np.divide(_HEAVIEST * weights / weights.max(), deviation, out=np.zeros_like(mean), where=deviation > 0)
    covariance, sampled = np.zeros((len(mean), len(mean))), 0
    for block in blocks:
        if sampled < _SAMPLE:
            whole = _whole(block[: _SAMPLE - sampled], mean, scale)
            covariance, sampled = covariance + whole.T @ whole, sampled + len(whole)
    directions = _directions(covariance)
    parts: list[np.ndarray] = []
    while blocks:
        parts += run([partial(_project, block, mean, scale, directions) for block in blocks[:_BLOCKS_AT_ONCE]])
        del blocks[:_BLOCKS_AT_ONCE]
    norm = np.sqrt(sum(np.square(part, dtype=float).sum() for part in parts) / sum(map(len, parts)))
    for part in parts:
        np.rint(part * np.float32(_TYPICAL_NORM / (norm or 1.0)), out=part)
    return np.concatenate(parts, dtype=np.int32, casting="unsafe")


def _moments(blocks: list[np.ndarray]) -> tuple[Array, Array]:
    """Of each feature's finite values. One that differs only by rounding has no deviation."""
    origin = np.nan_to_num(blocks[0][0].astype(float), posinf=0.0, neginf=0.0)
    count, total, squares = np.sum([_sums(block, origin) for block in blocks], axis=0)
    shift = total / np.maximum(count, 1)
    deviation = np.sqrt(np.maximum(squares / np.maximum(count, 1) - shift * shift, 0))
    return origin + shift, np.where(deviation > 1e-6 * np.abs(origin + shift), deviation, 0.0)


@kernel
def _sums(block: np.ndarray, origin: Array) -> tuple[Array, Array, Array]:
    count, total, squares = np.zeros(len(origin)), np.zeros(len(origin)), np.zeros(len(origin))
    for row in range(len(block)):
        for column in range(len(origin)):
            gap = block[row, column] - origin[column]
            finite = abs(gap) < np.inf
            gap = gap if finite else 0.0
            count[column] += 1.0 if finite else 0.0
            total[column] += gap
            squares[column] += gap * gap
    return count, total, squares


@kernel
def _whole(block: np.ndarray, mean: Array, scale: Array) -> Array:
    """A value that is not finite counts as the mean here. It stays in its scenario, for the gate to find."""
    whole = np.empty(block.shape)
    for row in range(len(block)):
        for column in range(len(mean)):
            value = (block[row, column] - mean[column]) * scale[column]
            whole[row, column] = np.rint(value) if abs(value) < np.inf else 0.0
    return whole


def _project(block: np.ndarray, mean: Array, scale: Array, directions: Array) -> NDArray[np.float32]:
    return (_whole(block, mean, scale) @ directions.T).astype(np.float32)


def _directions(covariance: Array) -> Array:
    """By (component, feature), from orthogonal iteration. Each is scaled by its variance to the power -3/16."""
    if not covariance.any():
        return np.zeros((1, len(covariance)))
    covariance = np.rint(covariance * (_TRACE / np.trace(covariance)))
    count = min(_COMPONENTS, len(covariance))
    vectors = np.random.default_rng(0).integers(-(2**15), 2**15, (count, len(covariance))).astype(float)
    for _ in range(_ITERATIONS):
        vectors = np.rint(_FINE * _orthonormal(vectors @ covariance))
    variances = ((vectors @ covariance) * vectors).sum(axis=1)
    # Square roots are correctly rounded everywhere; a power is not.
    eighth = np.sqrt(np.sqrt(np.sqrt(np.maximum(variances / variances.max(), 1e-6))))
    return np.asarray(np.rint(vectors / (eighth * np.sqrt(eighth))[:, None]))


@kernel
def _orthonormal(vectors: Array) -> Array:
    """Gram-Schmidt on the rows, summed in a fixed order. A row with nothing new becomes zero."""
    columns, result = np.ascontiguousarray(vectors.T), np.zeros_like(vectors)
    for done in range(len(vectors)):
        vector = columns[:, done].copy()
        length = np.sqrt((vector * vector).sum())
        if length > 1e-10 * np.abs(vectors[done]).max():
            result[done], shares = vector / length, np.zeros(len(vectors) - done - 1)
            for feature in range(len(columns)):
                add_multiple(shares, result[done, feature], columns[feature, done + 1 :])
            for feature in range(len(columns)):
                add_multiple(columns[feature, done + 1 :], -result[done, feature], shares)
    return result
