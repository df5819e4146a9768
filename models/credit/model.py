"""The interface of a credit model. A risky bond is a share of the riskless one, so it runs on any rates model.

States are the ratings and then default. A defaulted flow pays the recovery on its due date.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

from scenarium.models.model import Model
from scenarium.models.numerics import Array, Indices
from scenarium.models.rates.model import Bonds
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.scenario_set.streams import Stream

DEFAULT = "D"


@dataclass(frozen=True, eq=False)
class SpreadQuotes:
    """Zero-coupon bonds, each with its price over that of the riskless one on the run's own curve."""

    rating: tuple[str, ...]
    maturity: Array
    price_ratio: Array


@dataclass(frozen=True, eq=False)
class CdsQuotes:
    maturity: Array
    spread: Array


class CreditPaths(ABC):
    """One block."""

    @abstractmethod
    def price_ratios(self, request: int, states: Sequence[int] | None = None) -> Array:
        """V / P by (path, date, state, maturity), for one of the simulator's requests."""

    def pool_ratios(self, request: int, shares: Array) -> Array:
        """V / P by (path, date, maturity) of a pool with these shares by (path, date, state)."""
        # A state at a time, since all of them at every step would be the largest array of a run.
        parts = (shares[:, :, n, None] * self.price_ratios(request, [n])[:, :, 0] for n in range(shares.shape[2]))
        return reduce(add, parts)

    @abstractmethod
    def transitions(self, steps: Indices, states: Sequence[int] | None = None) -> Array:
        """By (path, date, from, to), over the period since the date before; the identity at the first date."""

    @abstractmethod
    def liquidity_factor(self, steps: Indices) -> Array:
        """L by (path, date). It is 1 at time 0, and the holder bears it."""


class CreditSimulator(ABC):
    streams: Sequence[Stream] = ()  # independent of every driver

    @abstractmethod
    def run(self, driver: Array, own: Array) -> CreditPaths:
        """Standard normals: the driver's by (step, path), and those of `streams` by (stream, step, path)."""


class CreditModel(Model):
    ratings: tuple[str, ...]  # without default
    recovery: float

    @abstractmethod
    def price_ratios(self, maturities: Array) -> Array:
        """V(0, T) / P(0, T) by (state, maturity), default included."""

    @abstractmethod
    def default_probabilities(self, maturities: Array) -> Array:
        """Risk-neutral and cumulative, by (rating, maturity)."""

    @abstractmethod
    def simulator(self, name: str, grid: Grid, requests: Sequence[Bonds]) -> CreditSimulator:
        """`name` is the driver's, and keys the simulator's streams."""

    def cautions(self) -> list[str]:
        """What the model had to repair or absorb, with its size, for the report."""
        return []
