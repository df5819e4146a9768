"""One matrix for all economies. Each keeps the block that it has alone; an exchange rate leads its economy's."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import block_diag

from scenarium.models.currency.names import foreign_name
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array
from scenarium.models.simulation.correlation import RATES, Correlations, Pairs, impossible, is_valid

_PROJECTIONS, _HALVINGS = 2000, 50


class _Blocks:
    def __init__(self, home: Correlations, abroad: Mapping[str, Correlations]) -> None:
        self.names, blocks = home.names, [home.matrix]
        self._rates = {RATES: (0, home.level_weights)}
        for code, own in abroad.items():
            self._rates[foreign_name(code, RATES)] = len(self.names) + 1, own.level_weights
            self.names += (code, *(foreign_name(code, name) for name in own.names))
            blocks += np.eye(1), own.matrix
        self.matrix: Array = block_diag(*blocks)
        self.is_fixed = block_diag(*map(np.ones_like, blocks)) > 0

    @property
    def plain_names(self) -> list[str]:
        """A rates model's only factor goes by the model's name."""
        alone = {first: name for name, (first, weights) in self._rates.items() if len(weights) == 1}
        return [alone.get(number, name) for number, name in enumerate(self.names)]

    def loadings(self, name: str) -> Array:
        """Plain `rates` passes a correlation on to each factor, in proportion to that factor's own with it."""
        loadings = np.zeros(len(self.names))
        if name in self._rates:
            first, weights = self._rates[name]
            factors = slice(first, first + len(weights))
            loadings[factors] = self.matrix[factors, factors] @ weights
        elif name in self.names:
            loadings[self.names.index(name)] = 1.0
        else:
            raise ModelError(f"There is no driver named {name}.", f"Use {', '.join((*self._rates, *self.names))}.")
        return loadings

    def with_pairs(self, pairs: Pairs) -> Array:
        across = np.zeros_like(self.matrix)
        for (first, second), value in pairs.items():
            across += value * np.outer(self.loadings(first), self.loadings(second))
        return self.matrix + across + across.T


def joined(home: Correlations, abroad: Mapping[str, Correlations], pairs: Pairs) -> Correlations:
    """`pairs` are those between economies, or with an exchange rate."""
    blocks = _Blocks(home, abroad)
    if not is_valid(matrix := blocks.with_pairs(pairs)):
        names, inside = blocks.plain_names, zip(*np.nonzero(np.triu(blocks.matrix, 1)), strict=True)
        raise impossible(blocks.names, matrix, {(names[i], names[j]): matrix[i, j] for i, j in inside} | dict(pairs))
    return Correlations(blocks.names, matrix, home.level_weights)


def repaired_across(home: Correlations, abroad: Mapping[str, Correlations], pairs: Pairs) -> Pairs:
    """Higham's projections with each economy's block held, so that a repair changes no economy's own scenarios.

    Every rates model has one factor here.
    """
    blocks = _Blocks(home, abroad)
    if is_valid(nearest := blocks.with_pairs(pairs)):
        return pairs
    correction = np.zeros_like(nearest)
    for _ in range(_PROJECTIONS):
        values, vectors = np.linalg.eigh(nearest - correction)
        valid = (vectors * np.maximum(values, 0)) @ vectors.T
        correction += valid - nearest
        nearest = np.where(blocks.is_fixed, blocks.matrix, valid)
    # The projections end just outside. With no pair at all the matrix is valid, so shrinking them finds the edge.
    across, low, high = nearest - blocks.matrix, 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_valid(blocks.matrix + middle * across, margin=1e-12) else (low, middle)
    names = blocks.plain_names
    free = zip(*np.nonzero(np.triu(~blocks.is_fixed)), strict=True)
    return {(names[i], names[j]): float(low * across[i, j]) for i, j in free}
