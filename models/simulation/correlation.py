"""From correlations between named drivers to one valid matrix."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array

RATES = "rates"
Pairs = Mapping[tuple[str, str], float]

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Correlations:
    """The matrix of all drivers: the rates model's first, then one for each asset."""

    names: tuple[str, ...]
    matrix: Array
    level_weights: Array  # the mix of the rates model's drivers that plain `rates` stands for

    @classmethod
    def assemble(cls, pairs: Pairs, within_rates: Array, level_weights: Array, assets: Sequence[str]) -> "Correlations":
        count = len(within_rates)
        names = (*(f"{RATES}.{number + 1}" for number in range(count)), *assets)
        matrix = np.eye(len(names))
        matrix[:count, :count] = within_rates
        for pair, value in pairs.items():
            first, second = sorted(pair, key=lambda name: name in assets)
            unknown = [name for name in pair if name not in (RATES, *names)]
            if unknown:
                raise ModelError(
                    f"There is no driver named {unknown[0]}.", f"Use {', '.join((RATES, *names))}.", "/".join(pair)
                )
            column = names.index(second)
            if first == RATES:
                matrix[:count, column] = matrix[column, :count] = value * within_rates @ level_weights
            else:
                matrix[names.index(first), column] = matrix[column, names.index(first)] = value
        if not is_valid(matrix):
            raise impossible(names, matrix, pairs)
        return cls(names, matrix, level_weights)

    def with_rates(self, asset: str) -> Array:
        return self.matrix[self.names.index(asset), : len(self.level_weights)]

    def between_models(self, factors: Sequence[int] = (), assets: int = 0) -> Array:
        """The matrix of plain `rates` and the other drivers. These `factors` of the rates follow so many `assets`."""
        count = len(self.level_weights)
        mix = np.eye(len(self.names))[count - 1 :]
        mix[0, :count] = self.level_weights
        mix = np.vstack([mix[: 1 + assets], np.eye(len(self.names))[list(factors)], mix[1 + assets :]])
        return mix @ self.matrix @ mix.T


def by_leading_blocks(work: Callable[[Array], Array], matrix: Array, sizes: Sequence[int]) -> Array:
    """A triangular root or inverse, whose leading blocks of these sizes keep the last bits that they have alone."""
    result = np.zeros_like(matrix)
    for start, size in pairwise([0, *sizes]):
        result[start:size, :size] = work(np.ascontiguousarray(matrix[:size, :size]))[start:]
    return result


def is_valid(matrix: Array, margin: float = _ROUNDING) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] >= -margin)


def impossible(names: tuple[str, ...], matrix: Array, pairs: Pairs) -> ModelError:
    """Name the fewest drivers that still contradict each other."""
    kept = list(range(len(names)))
    for index in reversed(range(len(names))):
        rest = [other for other in kept if other != index]
        if not is_valid(matrix[np.ix_(rest, rest)]):
            kept = rest
    involved = {names[index] for index in kept} | {re.sub(rf"(?<={RATES})\.\d+$", "", names[index]) for index in kept}
    listed = ", ".join(f"{a}/{b} = {value:g}" for (a, b), value in pairs.items() if {a, b} <= involved)
    return ModelError(
        f"These correlations cannot hold together (the matrix is not positive semi-definite): {listed}.",
        "Move one of them toward zero; remember that a pair that is not named is zero.",
    )


def nearest_correlation(matrix: Array) -> Array:
    """Higham's alternating projections, with Dykstra's correction."""
    nearest, correction = matrix, np.zeros_like(matrix)
    for _ in range(10_000):
        values, vectors = np.linalg.eigh(nearest - correction)
        valid = (vectors * np.maximum(values, 0)) @ vectors.T
        correction += valid - nearest
        nearest = valid + np.diag(1 - np.diag(valid))
        if np.abs(np.diag(valid) - 1).max() < 1e-13:
            break
    return valid / np.sqrt(np.outer(np.diag(valid), np.diag(valid)))


def repaired(pairs: Pairs, assets: Sequence[str]) -> Pairs:
    """The pairs of plain `rates` and the assets, moved as little as will make them valid."""
    names, matrix = [RATES, *assets], np.eye(len(assets) + 1)
    for (first, second), value in pairs.items():
        matrix[names.index(first), names.index(second)] = matrix[names.index(second), names.index(first)] = value
    if is_valid(matrix):
        return pairs
    nearest = nearest_correlation(matrix)
    return {(names[i], names[j]): float(nearest[i, j]) for i, j in zip(*np.triu_indices(len(names), 1), strict=True)}
