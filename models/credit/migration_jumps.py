"""Transition matrices exp(G I) by uniformisation: a Poisson mixture of the powers of 1 + G / rate, never negative."""

from collections.abc import Sequence

import numpy as np

from scenarium.models.credit.survival import product
from scenarium.models.numerics import Array, Indices, inlined, kernel

# Past this mean number of jumps a stretch is cut in parts, so that these powers give full precision.
_MOST_JUMPS, _POWERS = 8.0, 48
_NEGLIGIBLE = 1e-12  # a weight after which the next ones are left out


class Jumps:
    def __init__(self, generators: Sequence[Array]) -> None:
        self.rates = np.array([max(-generator.diagonal().min(), 1e-12) for generator in generators])
        self.powers = np.array([_powers(g / rate) for g, rate in zip(generators, self.rates, strict=True)])

    def transitions(self, ends: Indices, pieces: Indices, integrals: Array, states: Sequence[int] | None) -> Array:
        """By (path, date, from, to). A date's period is the stretches up to its end, each with one piece's generator.

        `integrals` is the premium's from time 0, by (edge of a stretch, path).
        """
        count = self.powers.shape[-1]
        every = self.powers.reshape(len(self.rates), _POWERS, -1)
        chosen = every if states is None else self.powers.take(list(states), axis=2).reshape(*every.shape[:2], -1)
        matrices = _uniformise(chosen, every, count, ends, pieces, self.rates, integrals)
        return matrices.reshape(*matrices.shape[:2], -1, count)


def _powers(jumps: Array) -> Array:
    one, powers = np.eye(len(jumps)) + jumps, [np.eye(len(jumps))]
    for _ in range(_POWERS - 1):
        powers.append(product(powers[-1], one))
    return np.array(powers)


@inlined
def _poisson(means: Array, weights: Array, totals: Array) -> int:
    """Fills in weights by (jumps, path), and counts the rows that matter. Each path ends its own series with zeros."""
    paths, count, going = len(means), 1, 1
    for path in range(paths):
        weights[0, path] = totals[path] = 1.0
    while count < _POWERS and (going or count % 4):
        before, now, inverse, going = weights[count - 1], weights[count], 1 / count, 0
        for path in range(paths):
            weight = before[path] * means[path] * inverse if before[path] > _NEGLIGIBLE else 0.0
            now[path] = weight
            totals[path] += weight
            going += weight > _NEGLIGIBLE
        count += 1
    for path in range(paths):
        totals[path] = 1 / totals[path]
    return count


@kernel
def _mixture(powers: Array, weights: Array, count: int, scales: Array, mixed: Array) -> None:
    """Into `mixed`, by (entry, path). Four powers at a time, since loads and stores are the cost."""
    for entry in range(powers.shape[1]):
        total = mixed[entry, : len(scales)]
        for path in range(len(total)):
            total[path] = 0.0
        for k in range(0, count, 4):
            a, b, c, d = powers[k, entry], powers[k + 1, entry], powers[k + 2, entry], powers[k + 3, entry]
            for path in range(len(total)):
                total[path] += (a * weights[k, path] + b * weights[k + 1, path]) + (
                    c * weights[k + 2, path] + d * weights[k + 3, path]
                )
        for path in range(len(total)):
            total[path] *= scales[path]


@inlined
def _multiply(left: Array, right: Array, states: int, result: Array) -> None:
    """A product of flattened matrices for each path."""
    for entry in range(len(left)):
        total, to = result[entry, : right.shape[1]], entry % states
        for path in range(len(total)):
            total[path] = 0.0
        for via in range(states):
            first, second = left[entry - to + via], right[via * states + to]
            for path in range(len(total)):
                total[path] += first[path] * second[path]


@kernel
def _uniformise(
    chosen: Array, every: Array, states: int, ends: Indices, pieces: Indices, rates: Array, integrals: Array
) -> Array:
    """`chosen` and `every` are by (piece, power, entry): the wanted rows, and all of them."""
    paths, width = integrals.shape[1], chosen.shape[2]
    matrices, weights = np.empty((paths, len(ends), width)), np.empty((_POWERS, paths))
    # Rows a power of two long would evict one another from the cache when read across.
    so_far, spare, whole = (
        np.empty((width, paths + 8)),
        np.empty((width, paths + 8)),
        np.empty((states * states, paths)),
    )
    means, scales = np.empty(paths), np.empty(paths)
    for date in range(len(ends)):
        started = False
        for stretch in range(ends[max(date - 1, 0)], ends[date]):
            piece, taken, left = pieces[stretch], 0.0, 1
            rate, before, after = rates[piece], integrals[stretch], integrals[stretch + 1]
            while left:
                left = 0
                for path in range(paths):
                    remaining = rate * (after[path] - before[path]) - taken
                    means[path] = min(max(remaining, 0.0), _MOST_JUMPS)
                    left += remaining > _MOST_JUMPS
                count = _poisson(means, weights, scales)
                if started:
                    _mixture(every[piece], weights, count, scales, whole)
                    _multiply(so_far, whole, states, spare)
                    so_far, spare = spare, so_far
                else:
                    _mixture(chosen[piece], weights, count, scales, so_far)
                started, taken = True, taken + _MOST_JUMPS
        for path in range(paths):
            for entry in range(width):
                matrices[path, date, entry] = so_far[entry, path] if started else chosen[0, 0, entry]
    return matrices
