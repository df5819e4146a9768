"""Funds: assets with no driver of their own, made of bonds, cash and other assets. They trade at every step."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.curves.par_swaps import fixed_legs
from scenarium.models.errors import ModelError
from scenarium.models.laws import Law
from scenarium.models.model import Model
from scenarium.models.numerics import Array
from scenarium.models.parameters import Parameter
from scenarium.models.rates.model import Bonds, RatesModel, RatesPaths
from scenarium.models.scenario_set.scenarios import Grid

CASH = "cash"


def given_parameter(name: str, low: float, high: float, default: float | None = None) -> Parameter:
    return Parameter(name, (low, high), (low, high), (low, high), default=default)


@dataclass(frozen=True, eq=False)
class FundInputs:
    """One block's inputs, by (step, path)."""

    grid: Grid
    cash_growth: Array
    holdings_growth: Array  # of the fund's holdings in their shares, over cash
    bonds: Sequence[Array]  # the prices that it asked for
    log_likelihood: Array | None = None  # by date, in the real world
    rates: RatesPaths | None = None


@dataclass(frozen=True, kw_only=True)
class Fund(Model):
    takes_holdings: ClassVar[bool] = True

    holdings: Mapping[str, float] = field(default_factory=dict)
    hedge_ratio: float = 0.0  # of those in another currency

    def __post_init__(self) -> None:
        super().__post_init__()
        shares = list(self.holdings.values())
        if self.takes_holdings != bool(shares) or (shares and (min(shares) < 0 or abs(sum(shares) - 1) > 1e-9)):
            remedy = (
                "Give shares that sum to 1: { equity = 0.6, cash = 0.4 }." if self.takes_holdings else "Remove them."
            )
            raise ModelError(f"These holdings do not suit a {self.title.lower()}.", remedy, "holdings")

    @property
    def risk(self) -> str | None:
        """The name of the kind of risk that its bonds bear, besides rates."""
        return None

    def bonds(self, grid: Grid) -> list[Bonds]:
        return []

    def instant_change(self, holdings: float, before: Curve, after: Curve) -> float:
        """In value, when its holdings change by this much and the curve moves."""
        return holdings

    def income_yield(self, rates: RatesPaths) -> Array | None:
        """By (date, path), where the rates model gives it."""
        return None

    def income_law(self, rates: RatesModel, years: int) -> Law | None:
        """Of that yield, by year."""
        return None

    @abstractmethod
    def growth(self, inputs: FundInputs) -> Array:
        """Over each step, divided by that of cash."""


def whole_steps(years: float, grid: Grid, name: str) -> int:
    steps = round(years * grid.steps_per_year)
    if steps < 1 or abs(steps - years * grid.steps_per_year) > 1e-6:
        raise ModelError(
            f"A fund's {name} of {years:g} is not a whole number of steps.",
            "Change one of the two.",
            "simulation.steps_per_year",
        )
    return steps


@dataclass(frozen=True, kw_only=True)
class BondFund(Fund):
    title = "Bond fund"
    method = (
        "At every step the fund sells its bond, at the price on the simulated curve, and buys a new one of the "
        "original maturity. Coupons are yearly, and are reinvested."
    )
    parameters: ClassVar[tuple[Parameter, ...]] = (
        given_parameter("maturity", 0.001, 100),
        given_parameter("coupon", 0, 0.5, default=0.0),
    )
    takes_holdings = False

    maturity: float
    coupon: float = 0.0

    def flows(self) -> tuple[Array, Array]:
        times, accruals = (part[0] for part in fixed_legs(np.array([self.maturity])))
        amounts = self.coupon * accruals + (times == times[-1])
        return times[amounts > 0], amounts[amounts > 0]

    def instant_change(self, holdings: float, before: Curve, after: Curve) -> float:
        times, amounts = self.flows()
        return float(amounts @ after.discount(times) / (amounts @ before.discount(times)) - 1)

    def bonds(self, grid: Grid) -> list[Bonds]:
        whole_steps(self.maturity, grid, "maturity")
        times, steps = self.flows()[0], np.arange(grid.steps)
        return [Bonds(steps, times), Bonds(steps + 1, np.maximum(times - grid.step, 0))]

    def growth(self, inputs: FundInputs) -> Array:
        bought, sold = (np.einsum("ptm,m->tp", prices, self.flows()[1]) for prices in inputs.bonds)
        return sold / bought / inputs.cash_growth


@dataclass(frozen=True, kw_only=True)
class CorporateBondFund(BondFund):
    title = "Corporate bond fund"
    method = (
        "At every step the fund's bonds migrate and default. It sells them all, each at the price of the rating that "
        "it has reached, and buys new ones of the original rating and maturity. Coupons are yearly, and are reinvested."
    )

    credit: str  # the NAME of [credit.NAME]
    rating: str | None = None  # a model of one issuer needs none

    @property
    def risk(self) -> str:
        return f"credit.{self.credit.removeprefix('credit.')}"


@dataclass(frozen=True, kw_only=True)
class ConstantMix(Fund):
    title = "Constant-mix fund"
    method = "The fund restores the shares of its holdings at every step, at no cost."
    parameters = ()

    def growth(self, inputs: FundInputs) -> Array:
        return inputs.holdings_growth


@dataclass(frozen=True, kw_only=True)
class Cppi(Fund):
    title = "CPPI fund"
    method = (
        "The cushion is the share of the fund's value above the present value of its guarantee. At every step, the "
        "multiplier times the cushion, within a floor and a cap, goes to the risky holdings, and the rest to the bond "
        "that matures with the guarantee. Each term then starts again from the value reached. Nobody makes good a "
        "shortfall: that is the gap risk."
    )
    parameters = (
        given_parameter("multiplier", 0, 50),
        given_parameter("term", 0.001, 150),
        given_parameter("guarantee", 0, 5, default=1.0),
        given_parameter("floor", 0, 1, default=0.0),
        given_parameter("cap", 0, 1, default=1.0),
    )

    multiplier: float
    term: float
    guarantee: float = 1.0
    floor: float = 0.0
    cap: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.floor > self.cap:
            raise ModelError("The floor is above the cap.", "Lower it.", "parameters.floor")

    def instant_change(self, holdings: float, before: Curve, after: Curve) -> float:
        bond = float(before.discount(self.term))
        risky = min(max(self.multiplier * (1 - self.guarantee * bond), self.floor), self.cap)
        return risky * holdings + (1 - risky) * (float(after.discount(self.term)) / bond - 1)

    def bonds(self, grid: Grid) -> list[Bonds]:
        """One request for each number of steps left to the end of a term."""
        period, steps = whole_steps(self.term, grid, "term"), np.arange(grid.steps + 1)
        phases = range(min(period, grid.steps + 1))
        return [Bonds(steps[phase::period], np.array([(period - phase) * grid.step])) for phase in phases]

    def growth(self, inputs: FundInputs) -> Array:
        period, growth = whole_steps(self.term, inputs.grid, "term"), np.empty_like(inputs.cash_growth)

        def bond(step: int) -> Array:
            return inputs.bonds[step % period][:, step // period, 0]

        value = np.ones(growth.shape[1])
        for step in range(len(growth)):
            value = np.ones_like(value) if step % period == 0 else value
            risky = np.clip(self.multiplier * (1 - self.guarantee * bond(step) / value), self.floor, self.cap)
            safe = (bond(step + 1) if (step + 1) % period else 1.0) / bond(step) / inputs.cash_growth[step]
            growth[step] = risky * inputs.holdings_growth[step] + (1 - risky) * safe
            value = value * growth[step] * inputs.cash_growth[step]
        return growth


@dataclass(frozen=True, kw_only=True)
class InverseDeflator(Fund):
    title = "Inverse of the deflator"
    method = "The asset that grows fastest in the long run, 1 over the deflator. Without risk premia it is cash."
    parameters = ()
    takes_holdings = False

    def growth(self, inputs: FundInputs) -> Array:
        if inputs.log_likelihood is None:
            return np.ones_like(inputs.cash_growth)
        return np.exp(-np.diff(inputs.log_likelihood, axis=0))
