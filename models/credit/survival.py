"""Survival by rating when the generator is x(t) G(t), with x a square-root premium and G constant in pieces.

`live` is G without default's row and column. Large products go through `mix_rows`, so no bit depends on the threads.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import gammainccinv

from scenarium.models.numerics import Array, Indices, mix_rows
from scenarium.models.square_root import SquareRoot

_POINTS = (24, 32, 48)
ACCURATE = 1e-5  # of a survival probability
_TAIL = 1e-9
_TAYLOR_TERMS = 18  # full precision for a matrix of norm 1
_MONTH = 1 / 12
_DIGITS = 11  # of a length of time in years
_ILL_CONDITIONED = 1e7


def closed_form_survival(premium: SquareRoot, live: Array, maturities: Array) -> Array:
    """Today's by (rating, maturity), for a constant G. It needs `has_closed_form`."""
    roots, vectors = np.linalg.eig(live)
    speed, variance, u = premium.speed, max(premium.volatility, 1e-4) ** 2, -roots.astype(complex)[:, None]
    h = np.sqrt(speed**2 + 2 * variance * u)
    decayed = np.exp(-h * maturities)
    n = h + speed + (h - speed) * decayed
    log_a = 2 * speed * premium.long_run_mean * (-u * maturities / (h + speed) + np.log(2 * h / n) / variance)
    transforms = np.exp(log_a - 2 * u * (1 - decayed) * premium.initial / n)
    return np.asarray(((vectors * np.linalg.solve(vectors, np.ones(len(live)))) @ transforms).real)


def has_closed_form(live: Array) -> bool:
    return bool(np.linalg.cond(np.linalg.eig(live)[1]) < _ILL_CONDITIONED)


class Collocation:
    """Functions of the premium, held at Chebyshev points of x / (x + c). A state runs over (rating, point)."""

    def __init__(self, premium: SquareRoot, points: int = _POINTS[0]) -> None:
        self.premium, self.points = premium, points
        self.bend = 4 * max(premium.long_run_mean, premium.initial)
        scale = max(premium.volatility, 1e-4) ** 2 / (2 * premium.speed)
        highest = premium.initial + scale * float(gammainccinv(premium.long_run_mean / scale, _TAIL))
        self.initial, self.top = premium.initial / (premium.initial + self.bend), highest / (highest + self.bend)
        self.nodes = self.top * (1 - np.cos(np.linspace(0, np.pi, points))) / 2
        self.levels = self.bend * self.nodes / (1 - self.nodes)
        self._weights = (-1.0) ** np.arange(points) * np.r_[0.5, np.ones(points - 2), 0.5]

        slope = self._weights / self._weights[:, None] / (self.nodes[:, None] - self.nodes + np.eye(points))
        slope -= np.diag(slope.sum(axis=1))
        slope *= ((1 - self.nodes) ** 2 / self.bend)[:, None]
        diffusion = np.r_[premium.volatility**2 * self.levels[:-1] / 2, 0]
        drift = premium.speed * (premium.long_run_mean - self.levels)
        self._motion = drift[:, None] * slope + diffusion[:, None] * mix_rows(slope, slope)

    def interpolation(self, positions: Array) -> Array:
        """Barycentric weights, by (position, point)."""
        distances = positions[:, None] - self.nodes
        weights = self._weights / np.where(distances == 0, 1e-200, distances)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def today(self, ratings: int) -> Array:
        """By (rating, state): reads each rating's function at the initial premium."""
        return np.asarray(np.kron(np.eye(ratings), self.interpolation(np.array([self.initial]))))

    def operator(self, live: Array) -> Array:
        return np.asarray(np.kron(np.eye(len(live)), self._motion) + np.kron(live, np.diag(self.levels)))

    def survival(self, lives: Sequence[Array], breaks: Array, starts: Array, ends: Array) -> tuple[Array, Indices]:
        """From each start to its end: the distinct results by (state, column), and each pair's column."""
        edges = np.r_[0, breaks, np.inf]
        table, column = np.ones((len(lives[0]) * self.points, 1)), np.zeros(len(starts), dtype=np.intp)
        for piece in reversed(range(len(lives))):
            lengths = np.round(np.minimum(ends, edges[piece + 1]) - np.maximum(starts, edges[piece]), _DIGITS)
            if (inside := lengths > 0).any():
                distinct, which = np.unique(column[inside] + 1j * lengths[inside], return_inverse=True)
                evolved = _evolve(self.operator(lives[piece]), distinct.imag, table[:, distinct.real.astype(np.intp)])
                column[inside] = table.shape[1] + which
                table = np.hstack([table, evolved])
        return table, column

    def survival_today(self, lives: Sequence[Array], breaks: Array, maturities: Array) -> Array:
        """By (rating, maturity)."""
        table, column = self.survival(lives, breaks, np.zeros(len(maturities)), maturities)
        return product(self.today(len(lives[0])), table[:, column])

    @cached_property
    def error(self) -> float:
        """The largest gap from the closed form, for one rating that defaults at a range of rates."""
        maturities = np.array([1.0, 5, 10, 30, 100])
        lives = [np.array([[-4 * rate / self.bend]]) for rate in (0.001, 0.01, 0.1, 1)]
        with np.errstate(over="ignore", invalid="ignore"):
            found = [self.survival_today([live], np.empty(0), maturities) for live in lives]
        return float(np.abs(np.array(found) - [closed_form_survival(self.premium, g, maturities) for g in lives]).max())


@lru_cache(maxsize=16)
def collocation_for(premium: SquareRoot) -> Collocation:
    """On more points where the premium ranges widely."""
    for points in _POINTS:
        if (collocation := Collocation(premium, points)).error <= ACCURATE:
            break
    return collocation


def product(left: Array, right: Array) -> Array:
    return mix_rows(np.ascontiguousarray(left), np.ascontiguousarray(right))


def propagator(operator: Array, length: float) -> Array:
    """exp(operator x length), by scaling and squaring."""
    halvings = _halvings(operator, length)
    power = _taylor(operator, length / 2**halvings, np.eye(len(operator)))
    for _ in range(halvings):
        power = product(power, power)
    return power


def _halvings(operator: Array, length: float) -> int:
    return math.ceil(math.log2(max(float(np.abs(operator).sum(axis=1).max()) * length, 1)))


def _taylor(operator: Array, lengths: Array | float, columns: Array) -> Array:
    total = columns
    for order in range(_TAYLOR_TERMS, 0, -1):
        total = columns + product(operator, total) * (lengths / order)
    return total


def _evolve(operator: Array, lengths: Array, columns: Array) -> Array:
    """Each column over its own length, written in binary: whole months then take few products."""
    unit = _MONTH / 2 ** _halvings(operator, _MONTH)
    counts = np.round(lengths / unit).astype(np.int64)
    left_over = lengths - counts * unit
    if (uneven := np.abs(left_over) > 10.0**-_DIGITS).any():
        columns[:, uneven] = _taylor(operator, left_over[uneven], columns[:, uneven])
    power = propagator(operator, unit)
    while True:
        if (odd := counts % 2 == 1).any():
            columns[:, odd] = product(columns[:, odd].T, power.T).T
        if not (counts := counts // 2).any():
            return columns
        power = product(power, power)
