"""Rating migration with a stochastic premium (Jarrow, Lando and Turnbull; Arvanitis, Gregory and Laurent)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from scenarium.models.credit.generator import WITHDRAWN, Generator, with_intensities
from scenarium.models.credit.migration_paths import MigrationSimulator
from scenarium.models.credit.model import CreditModel
from scenarium.models.credit.survival import ACCURATE, Collocation, collocation_for
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, as_array
from scenarium.models.parameters import Parameter
from scenarium.models.rates.model import Bonds
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.square_root import SquareRoot

FITS = ("exact", "premium")
_LARGE_BASIS = -25e-4
_LARGEST_ERROR = 1e-3  # of a survival probability


@dataclass(frozen=True, eq=False)
class Piece:
    """From the end of the piece before."""

    end: float
    intensities: Array  # of default, by rating, at a premium of 1
    basis: float = 0.0
    held: str = ""  # the rating whose intensity is held at 0, where there is a basis


@dataclass(frozen=True, eq=False)
class Migration(CreditModel):
    title = "Rating migration"
    method = (
        "Ratings migrate and default at historical rates times a premium, dx = k (theta - x) dt + sigma sqrt(x) dW, "
        "drawn from its exact law. The exact fit replaces the default rates by ones that return today's spreads, "
        "constant between quoted maturities; where one would be negative, a basis common to all ratings takes up the "
        "rest. A defaulted flow pays the recovery on its due date."
    )
    parameters: ClassVar[tuple[Parameter, ...]] = (
        Parameter("initial_level", valid=(0, 100), bounds=(0.01, 30), starts=(1, 5), default=1.0),
        Parameter("mean_reversion", valid=(0.01, 20), bounds=(0.05, 5), starts=(0.2, 1), default=0.4),
        Parameter("long_run_mean", valid=(0.01, 100), bounds=(0.1, 30), starts=(1, 5), default=1.0),
        Parameter("volatility", valid=(0, 5), bounds=(0.01, 1.2), starts=(0.2, 0.8), default=0.45),
        Parameter("recovery", valid=(0, 0.99), bounds=(0, 0.99), starts=(0.35, 0.35), default=0.35),
    )
    switches: ClassVar[dict[str, tuple[str, ...]]] = {"fit": FITS, "withdrawn": WITHDRAWN}
    feller: ClassVar[tuple[tuple[str, str, str], ...]] = (("mean_reversion", "long_run_mean", "volatility"),)

    ratings: tuple[str, ...]
    generator: Generator
    initial_level: float = 1.0
    mean_reversion: float = 0.4
    long_run_mean: float = 1.0
    volatility: float = 0.45
    recovery: float = 0.35
    pieces: tuple[Piece, ...] = ()  # without any, the generator is the historical one
    unquoted: tuple[str, ...] = ()  # ratings that an exact fit left at their historical intensity

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(set(self.ratings)) != len(self.ratings) or len(self.ratings) != len(self.generator.rates) - 1:
            raise ModelError(
                f"Ratings {', '.join(self.ratings)} do not match the {len(self.generator.rates) - 1} of the matrix.",
                "Name each of its ratings once, without default.",
                "transitions",
            )
        if not self.collocation.error <= _LARGEST_ERROR:
            raise ModelError(
                f"With volatility = {self.volatility:g} and mean_reversion = {self.mean_reversion:g} the premium "
                f"ranges too widely: survival probabilities would be off by {self.collocation.error:.2g}.",
                "Lower the volatility, or raise the mean reversion.",
                "parameters.volatility",
            )

    @property
    def premium(self) -> SquareRoot:
        return SquareRoot(float(self.initial_level), self.mean_reversion, self.long_run_mean, self.volatility)

    @property
    def collocation(self) -> Collocation:
        return collocation_for(self.premium)

    @property
    def breaks(self) -> Array:
        return as_array([piece.end for piece in self.pieces])

    @property
    def generators(self) -> list[Array]:
        """Of each piece, and then of the time after the last, which has their average default rates."""
        if not self.pieces:
            return [self.generator.rates]
        intensities = [piece.intensities for piece in self.pieces]
        average = np.average(intensities, axis=0, weights=np.diff(self.breaks, prepend=0))
        return [with_intensities(self.generator.rates, each) for each in (*intensities, average)]

    def liquidity_factor(self, times: Array) -> Array:
        integrals = np.cumsum(np.diff(self.breaks, prepend=0) * [piece.basis for piece in self.pieces])
        return np.asarray(np.exp(-np.interp(times, np.r_[0, self.breaks], np.r_[0, integrals])))

    def survival(self, maturities: Array) -> Array:
        """Today's, by (rating, maturity)."""
        lives = [generator[:-1, :-1] for generator in self.generators]
        return self.collocation.survival_today(lives, self.breaks, as_array(maturities))

    def price_ratios(self, maturities: Array) -> Array:
        survival = np.vstack([self.survival(maturities), np.zeros(len(maturities))])
        return self.liquidity_factor(maturities) * (self.recovery + (1 - self.recovery) * survival)

    def default_probabilities(self, maturities: Array) -> Array:
        return 1 - self.survival(maturities)

    def simulator(self, name: str, grid: Grid, requests: Sequence[Bonds]) -> MigrationSimulator:
        return MigrationSimulator(
            name, grid, requests, self.collocation, self.generators, self.breaks, self.recovery, self.liquidity_factor
        )

    def cautions(self) -> list[str]:
        found = []
        if (gap := self.generator.largest_gap) > 1e-12:
            found.append(
                f"The transition matrix has no exact generator: the best misses a one-year probability by {gap:.2g}."
            )
        if self.unquoted:
            found.append(f"Without a quote, {', '.join(self.unquoted)} kept the historical default rate.")
        for start, piece in zip((0, *self.breaks), self.pieces, strict=False):
            if piece.basis < _LARGE_BASIS:
                found.append(
                    f"From {start:g} to {piece.end:g} years the spread of {piece.held} is too low to fit. "
                    f"A basis of {piece.basis * 1e4:.0f} bp takes it up, and inflates the other ratings' defaults."
                )
        if small := [piece for piece in self.pieces if _LARGE_BASIS <= piece.basis < 0]:
            found.append(
                f"A basis of down to {min(piece.basis for piece in small) * 1e4:.2g} bp keeps the default rate of "
                f"{', '.join(dict.fromkeys(piece.held for piece in small))} from being negative."
            )
        if self.collocation.error > ACCURATE:
            found.append(f"The premium ranges so widely that survival may be off by {self.collocation.error:.1g}.")
        return found
