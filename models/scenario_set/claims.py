"""Deflated values that must be martingales. The gate tests them, and the adjustments rescale them."""

from collections.abc import Callable
from dataclasses import dataclass

from scenarium.models.curves import Curve
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Layout, Scenarios

Portfolio = Callable[[Scenarios], Array]


@dataclass(frozen=True, eq=False)
class Ladder:
    """Bonds that pay a claim at each stored maturity."""

    name: str  # as in "5-year indexed bond"
    maturities: Array
    value: Callable[[slice, Scenarios], Array]  # deflated, by (scenario, date, maturity), of these columns
    variable: str | None = None  # the stored prices, where the value is the claim's times them


@dataclass(frozen=True, eq=False)
class Claim:
    name: str
    kind: str
    value: Portfolio  # deflated, by (scenario, date)
    curve: Curve | None  # its price today, by the date at which it is paid; unknown in a set with no deflator
    variable: str | None = None  # the stored series, where the value is the deflator times it
    bonds: Ladder | None = None


@dataclass(frozen=True, eq=False)
class Matched:
    """A stored variable that is a martingale once it is multiplied by another martingale, its base."""

    variable: str
    base: str | None
    width: int  # that of the variable's last dimension; any before it share their factors
    deflated: Callable[[Scenarios], Array]  # over its price today, by (scenario, date, series)


@dataclass(frozen=True, eq=False)
class ZeroMeans:
    """Many martingales' gaps to their prices today. The gate gives them one verdict, and names the tightest."""

    name: str
    scope: str
    gaps: Callable[[Scenarios], Array]  # by scenario first
    slack: Array  # allowed on top of the noise; infinite where nothing can be tested
    describe: Callable[..., str]  # the figure at a position


@dataclass(frozen=True, eq=False)
class Identity:
    """What holds in every scenario."""

    name: str
    statement: str
    gaps: Callable[[Scenarios], Array]  # by scenario first
    tolerance: Array | float
    describe: Callable[..., str]


def nominal_claim(curve: Curve, layout: Layout) -> Claim:
    """One unit of the currency."""
    bonds = Ladder("bond", layout.maturities, _nominal_bonds, "zero_coupon_price")
    return Claim("Deflator", "deflator", _deflator, curve, "deflator", bonds)


def _deflator(scenarios: Scenarios) -> Array:
    return scenarios.deflator


def _nominal_bonds(columns: slice, scenarios: Scenarios) -> Array:
    return scenarios.deflator[:, :, None] * scenarios.zero_coupon_price[:, :, columns]
