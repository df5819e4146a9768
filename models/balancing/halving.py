"""From the features of a pool to a set and its siblings.

A fair coin orders the halves of every split, and no split sees a coin that falls on it or below it. So every scenario
of the pool has the same chance of every place. Keeping the better half would lose that.
"""

from functools import partial

import numpy as np

from scenarium.models.balancing.choice import MOST_SETS, Choice
from scenarium.models.balancing.components import Points, Run, components
from scenarium.models.balancing.split import split
from scenarium.models.numerics import Array, Indices

_COINS = 2**32 + 2  # apart from the streams of the scenarios
_ORDERED_LEVELS = 3


def choose(blocks: list[np.ndarray], weights: Array, count: int, seed: int, run: Run) -> Choice:
    """`blocks` are the pool's features in order, in single precision. The list is emptied as they are used."""
    return halve(components(blocks, weights, run), count, seed, run)


def halve(points: Points, count: int, seed: int, run: Run) -> Choice:
    multiple = len(points) // count
    if multiple * count != len(points) or multiple.bit_count() != 1:
        raise ValueError("the pool must be a power of two times the count")
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[_COINS]))
    groups = [np.arange(len(points))]
    while len(groups[0]) > count:
        sides = run([partial(split, points[group]) for group in groups])
        groups = [half for group, side in zip(groups, sides, strict=True) for half in _tossed(group, side, random)]
        if len(groups[0]) >= MOST_SETS * count:
            del groups[1:]
    stored = _ordered(points, groups[0], _ORDERED_LEVELS, random)
    return Choice(multiple, np.array([stored, *map(random.permutation, groups[1:])]))


def _tossed(group: Indices, side: np.ndarray, random: np.random.Generator) -> tuple[Indices, Indices]:
    return (group[side], group[~side]) if random.integers(2) else (group[~side], group[side])


def _ordered(points: Points, group: Indices, levels: int, random: np.random.Generator) -> Indices:
    """Its first half is balanced, and so on. Of an odd number, one drawn at random goes last."""
    group, even = random.permutation(group), len(group) // 2 * 2
    if levels == 0 or even == 0:
        return group
    first, second = _tossed(group[:even], split(points[group[:even]]), random)
    return np.concatenate([_ordered(points, first, levels - 1, random), random.permutation(second), group[even:]])
