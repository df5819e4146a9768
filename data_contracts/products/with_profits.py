"""With-profits savings: their keys, and the fund that those describe."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.data_contracts.products import schemas
from scenarium.data_contracts.products.assumptions import Assumptions, Basis, Repricing
from scenarium.data_contracts.products.settings import (
    TRUE_FOR_DEFAULTS,
    Age,
    Amount,
    Fee,
    ProductSettings,
    RatesByDuration,
    Share,
    Years,
    Yield,
    whole,
)
from scenarium.models.errors import ModelError
from scenarium.models.liabilities.balance_sheet import Contracts, Management, Opening, bond_value
from scenarium.models.liabilities.french_rules import VINTAGES, DynamicLapse
from scenarium.models.liabilities.with_profits import WithProfits
from scenarium.models.numerics import Array, as_array


class RateGapLapse(Section):
    """The defaults are the midpoint of the French supervisor's 2013 guidance as commonly quoted. They are not law."""

    thresholds: tuple[Yield, Yield, Yield, Yield] = (-0.05, -0.01, 0.01, 0.03)
    """Of the credited rate less the expected one: `most` below the first, none between the middle two, `least` above
    the last."""
    most: Share = 0.30
    """Added to the lapse rate."""
    least: Annotated[Rate, Field(ge=-1, le=0)] = -0.05
    """Likewise."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        alpha, beta, gamma, delta = self.thresholds
        if not alpha < beta <= gamma < delta:
            raise ModelError("The thresholds do not increase.", "Sort them.", "thresholds")
        return self


class SavingsLapse(RatesByDuration):
    dynamic: Annotated[RateGapLapse | None, TRUE_FOR_DEFAULTS] = None


class Target(Section):
    maturity: int = Field(10, ge=1, le=50)
    """Savers expect `share` of the zero rate of this maturity, plus `spread`. The insurer aims to credit that."""
    share: Annotated[Rate, Field(ge=0, le=2)] = 0.85
    """See `maturity`."""
    spread: Yield = 0.0
    """See `maturity`."""


class WithProfitsSettings(ProductSettings):
    term: Years
    """The horizon, at which everything is paid out."""
    assets: Annotated[Amount, Field(gt=0)]
    """Their market value on the base curve."""
    allocation: Annotated[dict[Literal["bonds", "equity", "property", "cash"], Share], AfterValidator(whole)]
    """Of `bonds`, `equity`, `property` and `cash`, restored every year."""
    asset_names: dict[Literal["equity", "property"], str] = Field(default_factory=dict)
    """The run's names for `equity` and `property`, where they differ."""
    unrealised_gains: dict[Literal["equity", "property"], Annotated[Rate, Field(ge=-5, le=1)]] = Field(
        default_factory=dict
    )
    """As shares of their market value."""
    bond_maturity: int = Field(10, ge=1, le=50)
    """Of the bonds that are bought. At the start, equal nominals mature in each year up to it."""
    bond_coupon: Yield | None = None
    """Of those, which stand at par in the books. Default: today's par rates."""
    reserves: Amount | None = None
    """Of a single model point, with `age` and `guaranteed_rate`."""
    age: Age | None = None
    """See `reserves`."""
    guaranteed_rate: Yield = 0.0
    """Before the loading."""
    policies: TableSource | None = None
    """Or a file of model points."""
    profit_share: Annotated[Rate, Field(ge=0.5, le=1)] = 0.85
    """Of the financial balance, by contract. The legal minimum holds in any case."""
    profit_reserve: tuple[Amount, ...] = Field((), max_length=8)
    """By vintage, from last year's backward."""
    capitalisation_reserve: Amount = 0.0
    """At the start."""
    loading: Fee = 0.0
    """A year, on the reserves."""
    expenses: Fee = 0.0
    """Likewise."""
    lapse: SavingsLapse | None = None
    """With `dynamic = true`, or a table, lapses follow last year's credited rate less the expected one."""
    last_rate_gap: Yield = 0.0
    """That gap, for the year before the valuation."""
    target: Target = Target()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.reserves is None) == (self.policies is None):
            raise ModelError("This needs exactly one of reserves and policies.", "Give one.")
        if self.policies is None and self.age is None and (self.mortality or (self.lapse and self.lapse.file)):
            raise ModelError("This key is missing.", "Add it.", "age")
        return self


def _savers(given: WithProfitsSettings, tables: Assumptions) -> Array:
    """Guaranteed rate, reserves, age, duration and share of men, by model point in order of that rate."""
    if given.policies is None:
        return np.array([[given.guaranteed_rate, given.reserves or 0, given.age or 0, 0, tables.mortality.male_share]])
    table = tables.inputs.table("policies", schemas.savings_schema(given.guaranteed_rate))
    columns = [
        table.column("guaranteed_rate", given.guaranteed_rate),
        table.column("reserves"),
        table.column("age"),
    ]
    points = np.column_stack(
        [*columns, table.column("duration", 0), 1 - table.column("sex", 1 - tables.mortality.male_share)]
    )
    return points[np.argsort(points[:, 0], kind="stable")]


def build(given: WithProfitsSettings, tables: Assumptions, basis: Basis) -> WithProfits:
    term, life, points = given.term, basis.life, tables.once("policies", lambda: _savers(given, tables))
    lapses = np.array([tables.lapse_rates(age, duration, term, basis) for _, _, age, duration, _ in points])
    contracts = Contracts(
        points[:, 1].copy(),
        points[:, 0].copy(),
        np.array([tables.deaths(age, term, basis, men) for _, _, age, _, men in points]),
        lapses,
        given.expenses * life.on_expenses(term),
        given.loading,
        life.mass_lapse,
        life.start,
    )
    shares = as_array([given.allocation.get(name, 0.0) for name in ("bonds", "equity", "property")])
    equity, land = (
        given.asset_names.get(name, name) if given.allocation.get(name) else "cash" for name in ("equity", "property")
    )
    management = Management(shares, given.profit_share, given.target.maturity, given.target.share, given.target.spread)
    dynamic = given.lapse and given.lapse.dynamic
    law = (
        DynamicLapse(*dynamic.thresholds, dynamic.least, dynamic.most) if dynamic else DynamicLapse(least=0.0, most=0.0)
    )
    return WithProfits(term, (equity, land), _opening(given, shares, (equity, land), basis), contracts, management, law)


def _coupon_change(bonds: Array, repricing: Repricing) -> float:
    """The one change of rate that brings bonds of nominal 1 back to their market value, and leaves the books alone."""
    market, valued = (curve.discount(np.arange(1.0, bonds.shape[1] + 1)) for curve in repricing)
    return float((bond_value(bonds, market) - bond_value(bonds, valued)) / np.cumsum(valued).sum())


def _opening(given: WithProfitsSettings, shares: Array, names: tuple[str, str], basis: Basis) -> Opening:
    prices = basis.curve.discount(np.arange(1.0, given.bond_maturity + 1))
    coupons = (1 - prices) / np.cumsum(prices) if given.bond_coupon is None else np.full_like(prices, given.bond_coupon)
    bonds, market = np.array([np.ones_like(prices), coupons, np.ones_like(prices)]), given.assets * shares[1:]
    nominal = given.assets * shares[0] / bond_value(bonds, prices)
    if basis.repricing:
        bonds[1] += _coupon_change(bonds, basis.repricing)
    return Opening(
        bonds * nominal,
        market * [1 + basis.initial_shock.get(name, 0.0) for name in names],
        market * [1 - given.unrealised_gains.get(name, 0.0) for name in ("equity", "property")],
        given.assets * given.allocation.get("cash", 0.0),
        np.r_[given.profit_reserve, np.zeros(VINTAGES)][VINTAGES - 1 :: -1].copy(),
        given.capitalisation_reserve,
        given.last_rate_gap,
    )
