"""Swaptions when the short rate is one or two independent square-root factors plus a shift."""

from dataclasses import dataclass
from math import comb, factorial

import numpy as np
from scipy.special import chndtr, ndtr

from scenarium.models.numerics import Array
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates.jamshidian import exercise_boundary
from scenarium.models.square_root import SquareRoot

_NODES = 7
_LEAST_VOLATILITY = 1e-7
# Beyond this the non-central chi-square is slow to sum, and Sankaran's cube-root approximation is within 1e-6.
_NEARLY_NORMAL = 2000.0


@dataclass(frozen=True, eq=False)
class _Law:
    """A factor at each quote's expiry under that expiry's forward measure: `unit` times a non-central chi-square."""

    unit: Array
    freedom: Array
    offset: Array  # the non-centrality
    loadings: Array  # of the swap's bonds, by (quote, payment)

    @classmethod
    def of(cls, factor: SquareRoot, quotes: Swaptions) -> "_Law":
        variance, loading = max(factor.volatility, _LEAST_VOLATILITY) ** 2, factor.bond(quotes.expiry)[1]
        remembered = factor.initial * np.maximum(1 - factor.speed * loading - variance * loading**2 / 2, 0)
        freedom = np.full(len(quotes), max(4 * factor.speed * factor.long_run_mean / variance, 1e-9))
        unit = variance * loading / 4
        return cls(unit, freedom, remembered / unit, factor.bond(quotes.legs[0])[1])

    @property
    def mean(self) -> Array:
        return self.unit * (self.freedom + self.offset)

    @property
    def deviation(self) -> Array:
        return self.unit * np.sqrt(2 * self.freedom + 4 * self.offset)

    @property
    def log_mean_bond(self) -> Array:
        """ln E exp(-B (x - mean))."""
        tilt = 2 * self.unit[:, None] * self.loadings
        return (self.freedom[:, None] * (tilt - np.log1p(tilt)) + self.offset[:, None] * tilt**2 / (1 + tilt)) / 2

    def where(self, chosen: Array, other: "_Law") -> "_Law":
        fields = zip(vars(self).values(), vars(other).values(), strict=True)
        return _Law(*(np.where(chosen, mine.T, theirs.T).T for mine, theirs in fields))

    def gauss_rule(self) -> tuple[Array, Array]:
        """Nodes, as distances from the mean, and weights, by (node, quote): Golub and Welsch, from the moments."""
        spread = self.deviation / self.unit
        cumulants = [
            2.0 ** (n - 1) * factorial(n - 1) * (self.freedom + n * self.offset) / spread**n
            for n in range(2, 2 * _NODES + 1)
        ]
        moments = [np.ones_like(spread), np.zeros_like(spread)]
        for n in range(2, 2 * _NODES + 1):
            moments.append(np.sum([comb(n - 1, j - 1) * cumulants[j - 2] * moments[n - j] for j in range(2, n + 1)], 0))
        hankel = np.array(moments).T[:, np.add.outer(np.arange(_NODES + 1), np.arange(_NODES + 1))]
        root = np.linalg.cholesky(hankel)
        diagonal = np.diagonal(root, axis1=1, axis2=2)
        ratio = np.diagonal(root, -1, axis1=1, axis2=2) / diagonal[:, :-1]
        jacobi, index = np.zeros((len(spread), _NODES, _NODES)), np.arange(_NODES)
        jacobi[:, index, index] = np.diff(ratio, axis=1, prepend=0)
        jacobi[:, index[1:], index[:-1]] = diagonal[:, 1:-1] / diagonal[:, :-2]
        nodes, vectors = np.linalg.eigh(jacobi)
        return nodes.T * self.deviation, vectors[:, 0].T ** 2


def swaption_prices(factors: tuple[SquareRoot, ...], quotes: Swaptions) -> Array:
    """Jamshidian's decomposition in the factor that moves the swap most, and quadrature over the other."""
    forwards = quotes.cash_flows * quotes.payment_discounts / quotes.expiry_discounts[:, None]
    inner, *others = (_Law.of(factor, quotes) for factor in factors)
    conditional, weights = forwards[None], np.ones((1, len(quotes)))
    if others:
        first, second = ((forwards * law.loadings).sum(axis=1) * law.deviation for law in (inner, others[0]))
        inner, outer = inner.where(first >= second, others[0]), others[0].where(first >= second, inner)
        nodes, weights = outer.gauss_rule()
        # A node of no weight can lie so far out that every bond underflows.
        conditional = forwards * np.exp(np.maximum(-outer.loadings * nodes[..., None] - outer.log_mean_bond, -300))
    slopes = inner.loadings * inner.deviation[:, None]
    boundary = exercise_boundary(conditional * np.exp(-inner.log_mean_bond), slopes)
    level = np.maximum(inner.mean + boundary * inner.deviation, 0) / inner.unit

    node, quote, payment = np.nonzero(conditional)
    tilt = 1 + 2 * inner.unit[quote] * inner.loadings[quote, payment]
    below = np.zeros_like(conditional)
    below[node, quote, payment] = _distribution(
        level[node, quote] * tilt, inner.freedom[quote], inner.offset[quote] / tilt
    )
    receiver = (conditional * below).sum(axis=-1) - _distribution(
        *np.broadcast_arrays(level, inner.freedom, inner.offset)
    )
    payer = receiver + 1 - conditional.sum(axis=-1)
    return quotes.expiry_discounts * (weights * np.where(quotes.sign > 0, payer, receiver)).sum(axis=0)


def _distribution(x: Array, freedom: Array, offset: Array) -> Array:
    total, wider = freedom + offset, freedom + 2 * offset
    power, share = 1 - 2 * total * (freedom + 3 * offset) / (3 * wider**2), wider / total**2
    bend = (power - 1) * (1 - 3 * power)
    centre = 1 + power * share * (power - 1 - (2 - power) * bend * share / 2)
    result = ndtr(((x / total) ** power - centre) / (power * np.sqrt(2 * share) * (1 + bend * share / 2)))
    exact = total < _NEARLY_NORMAL
    result[exact] = chndtr(x[exact], freedom[exact], offset[exact])
    return result
