"""From the features of a pool to a set and its siblings."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from scenarium.models.balancing.choice import MOST_SETS, Choice
from scenarium.models.numerics import Array

Run = Callable[[Sequence[Callable[[], Any]]], list[Any]]  # runs independent jobs, perhaps on other machines


def choose(blocks: list[np.ndarray], weights: Array, count: int, seed: int, run: Run) -> Choice:
    """`blocks` are the pool's features in order, in single precision. The list is emptied as they are used."""
    size = sum(map(len, blocks))
    sets = np.random.default_rng(seed).permutation(size).reshape(-1, count)
    return Choice(size // count, sets[:MOST_SETS])
