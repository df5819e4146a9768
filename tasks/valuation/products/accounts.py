"""The contract that the keys of unit-linked savings and variable annuities describe."""

import numpy as np

from scenarium.data_contracts.products.accounts import (
    GuaranteeBase,
    UnitLinkedSettings,
    VariableAnnuitySettings,
    Withdrawal,
)
from scenarium.models.errors import ModelError
from scenarium.models.liabilities.account import Base, Terms
from scenarium.models.liabilities.decrements import per_step
from scenarium.models.liabilities.product import shocked
from scenarium.models.liabilities.variable_annuity import UnitLinked, VariableAnnuity
from scenarium.models.numerics import Array, as_array
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis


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
        given.premium * (1 - given.entry_fee) * shocked(given.fund, basis.shocks_of(given.fund)),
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
