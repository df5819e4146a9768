"""Unit-linked savings and variable annuities: their keys, and the contracts that those describe."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.tables import Rate
from scenarium.data_contracts.products.assumptions import Assumptions, Basis
from scenarium.data_contracts.products.settings import (
    TRUE_FOR_DEFAULTS,
    Age,
    Amount,
    Fee,
    Mix,
    PerYear,
    ProductSettings,
    RatesByDuration,
    Share,
    Years,
)
from scenarium.models.errors import ModelError
from scenarium.models.liabilities.account import Base, Terms
from scenarium.models.liabilities.decrements import per_step
from scenarium.models.liabilities.product import shocked
from scenarium.models.liabilities.variable_annuity import UnitLinked, VariableAnnuity
from scenarium.models.numerics import Array, as_array
from scenarium.models.simulation.scenarios import Grid


class MoneynessLapse(Section):
    slope: float = Field(3.539, gt=0, le=100)
    """The rate is multiplied by `slope x (account / guarantee - pivot)`, between `floor` and `cap`."""
    pivot: float = Field(0.681, ge=-10, le=10)
    """See `slope`."""
    floor: float = Field(0.375, ge=0, le=1)
    """See `slope`."""
    cap: float = Field(2.5, ge=1, le=100)
    """See `slope`."""


class AccountLapse(RatesByDuration):
    dynamic: Annotated[MoneynessLapse | None, TRUE_FOR_DEFAULTS] = None


class UnitLinkedSettings(ProductSettings):
    premium: Annotated[Amount, Field(gt=0)]
    """A single premium, paid on the valuation date."""
    term: Years
    """In years."""
    age: Age | None = None
    """Needed with `mortality`."""
    entry_fee: Fee = 0.0
    """Taken from the premium."""
    management_fee: Fee = 0.0
    """A year, on the account."""
    surrender_charge: Fee = 0.0
    """On the account of those who lapse."""
    fund: Mix
    """Shares of the run's assets, or of `cash`."""
    fund_fees: dict[str, Fee] = Field(default_factory=dict)
    """A year, on each of them."""
    lapse: AccountLapse | None = None
    """With `dynamic = true`, or a table, lapses follow the account over the guarantee."""
    steps_per_year: PerYear | None = None
    """Default: every date that the run stores."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in sorted(set(self.fund_fees) - set(self.fund)):
            raise ModelError(f"The fund does not hold {name}.", "Remove its fee, or correct its name.", "fund_fees")
        if self.age is None and (self.mortality or (self.lapse and self.lapse.file)):
            raise ModelError("This key is missing.", "Add it.", "age")
        return self


class Ratchet(Section):
    step: Annotated[Rate, Field(ge=0, le=10)] = 0.0
    """The guarantee rises in steps of this share of the premium. 0 locks in the account itself."""
    cap: Annotated[Rate, Field(ge=1)] | None = None
    """As a multiple of the premium."""
    per_year: PerYear = 1
    """Dates a year on which it can rise."""


class GuaranteeBase(Section):
    roll_up: Fee = 0.0
    """The guarantee's yearly growth. With a `ratchet` too, the greater of the two holds."""
    ratchet: Annotated[Ratchet | None, TRUE_FOR_DEFAULTS] = None


class Withdrawal(Section):
    rate: Share
    """A year, of the guarantee at the first withdrawal."""
    years: Annotated[float, Field(gt=0, le=150)] | None = None
    """A fraction makes the last payment a part. Default: for life, up to the term."""
    deferral: int = Field(0, ge=0, le=150)
    """Years before they begin."""
    per_year: PerYear = 1
    """Payments a year, in arrears."""


class VariableAnnuitySettings(UnitLinkedSettings, GuaranteeBase):
    guarantees: tuple[Literal["gmab", "gmdb", "gmib", "gmwb"], ...] = Field(min_length=1)
    """Any of `gmab`, `gmdb`, `gmib` and `gmwb`."""
    guaranteed: Annotated[Amount, Field(gt=0)] | None = None
    """The guarantee at the start. Default: the premium."""
    guarantee_fee: Fee = 0.0
    """A year, on the account."""
    death_benefit: GuaranteeBase | None = None
    """The GMDB's own `roll_up` and `ratchet`, where they differ."""
    withdrawal: Withdrawal | None = None
    annuity_ratio: Annotated[Rate, Field(gt=0, le=10)] | None = None
    """GMIB: the annuity's market value for each unit of guarantee."""
    annuity_rate: Share | None = None
    """Or its yearly payment for each unit, valued on the simulated curve at the term."""
    annuity_years: Years = 30
    """How long that annuity is paid to survivors."""
    var_level: Annotated[Rate, Field(gt=0, lt=1)] = 0.995
    """Of the hedge cost's VaR and TVaR."""

    @model_validator(mode="after")
    def _guarantees_are_described(self) -> Self:
        if ("gmwb" in self.guarantees) != bool(self.withdrawal):
            raise ModelError("gmwb and this key go together.", "Give both, or neither.", "withdrawal")
        if ("gmib" in self.guarantees) != (self.annuity_ratio is not None) + (self.annuity_rate is not None):
            raise ModelError(
                "gmib goes with one of annuity_ratio and annuity_rate.", "Give both, or neither.", "guarantees"
            )
        return self


def build(given: UnitLinkedSettings, tables: Assumptions, basis: Basis) -> UnitLinked:
    annuity = given if isinstance(given, VariableAnnuitySettings) else None
    bases = [annuity, annuity.death_benefit or annuity] if annuity else [GuaranteeBase()] * 2
    withdrawal, dynamic = annuity.withdrawal if annuity else None, given.lapse and given.lapse.dynamic
    count = given.steps_per_year or basis.dates_per_year
    for event in (
        event for event in (*(base.ratchet for base in bases), withdrawal) if event and count % event.per_year
    ):
        cause = f"The product needs {event.per_year} dates a year, and is projected on {count}."
        raise ModelError(cause, f"Run with simulation.outputs_per_year = {event.per_year}, and check steps_per_year.")
    grid = Grid(given.term, count)
    terms = Terms(
        given.premium * (1 - given.entry_fee) * shocked(given.fund, basis.initial_shock),
        (annuity and annuity.guaranteed) or given.premium,
        (1 - given.management_fee) ** grid.step,
        (1 - (annuity.guarantee_fee if annuity else 0.0)) ** grid.step,
        given.surrender_charge,
        grid.step,
        basis.life.mass_lapse,
        basis.life.start * count,
        *((dynamic.slope, dynamic.pivot, dynamic.floor, dynamic.cap) if dynamic else (0.0, 0.0, 0.0, 0.0)),
    )
    later = annuity.annuity_years if annuity and annuity.annuity_rate else 0
    deaths, lapses = (
        tables.deaths(given.age, given.term + later, basis),
        tables.lapse_rates(given.age, 0, given.term, basis),
    )
    common = (
        grid,
        given.fund,
        given.fund_fees,
        terms,
        per_step(deaths[: given.term], count).repeat(count),
        lapses.repeat(count),
        _withdrawals(withdrawal, grid),
        _base(bases[0], grid),
        _base(bases[1], grid),
    )
    if annuity is None:
        return UnitLinked(*common)
    payments = (annuity.annuity_rate or 0.0) * np.cumprod(1 - deaths[given.term :])
    guarantees = tuple(dict.fromkeys(annuity.guarantees))
    return VariableAnnuity(*common, guarantees, annuity.annuity_ratio or 1.0, payments, annuity.var_level)


def _base(given: GuaranteeBase, grid: Grid) -> Base:
    growth, ratchet = (1 + given.roll_up) ** grid.step, given.ratchet
    return (
        Base(growth, grid.steps_per_year // ratchet.per_year, ratchet.step, ratchet.cap or np.inf)
        if ratchet
        else Base(growth)
    )


def _withdrawals(given: Withdrawal | None, grid: Grid) -> Array:
    if given is None:
        return np.zeros(grid.steps)
    ends = np.arange(1, grid.steps + 1) - given.deferral * grid.steps_per_year
    every = grid.steps_per_year // given.per_year
    part = np.clip((given.years or grid.years) * given.per_year - (ends / every - 1), 0, 1)
    return as_array((ends > 0) & (ends % every == 0)) * part * given.rate / given.per_year
