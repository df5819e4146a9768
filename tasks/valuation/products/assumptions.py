"""From a product's tables to rates of death, lapse and top-up."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from scenarium.data_contracts.findings import Finding, InputError, one_for_all
from scenarium.data_contracts.products import schemas
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.products.settings import RatesByDuration
from scenarium.data_contracts.tables.reader import NOT_FOUND
from scenarium.data_contracts.tables.table import Table
from scenarium.models.curves import Curve
from scenarium.models.liabilities.decrements import AGES, LifeShock, Mortality, with_catastrophe
from scenarium.models.liabilities.denomination import Denomination
from scenarium.models.liabilities.running_costs import RunningCosts
from scenarium.models.numerics import Array, Mask, as_array
from scenarium.models.simulation.economy import Economy
from scenarium.tasks.valuation.products.bond_market import BondMarket

_T = TypeVar("_T")
_LATE_RATE = 0.2  # of death, which lives reach in their nineties


def refuse_rows(table: Table, faulty: Array | pd.Series, cause: str, remedy: str) -> None:
    if len(rows := np.flatnonzero(faulty)):
        found = [Finding(table.file, table.places[row], cause, remedy, check="range") for row in rows[:100]]
        raise InputError(found if len(found) == len(rows) else [one_for_all(found, len(rows))])


def read_mortality(inputs: ProductInputs) -> Mortality:
    settings, year = inputs.settings.mortality, inputs.date.year
    if settings is None:
        return Mortality.by_age(np.zeros(AGES), year)
    if settings.law:
        return Mortality.gompertz(settings.level, settings.age, settings.growth, settings.constant, year).scaled(
            settings.factor
        )
    table = inputs.table("mortality", schemas.MORTALITY)
    ages, generations, sexes = table.column("age"), table.column("generation", 0), table.column("sex", 0).astype(int)
    refuse_rows(table, ages % 1 + generations % 1, "Ages and generations are whole years.", "Correct the row.")
    rows, first = (generations - generations.min()).astype(int), int(generations.min())
    rates = np.full((2, rows.max() + 1, AGES + 1), np.nan)
    rates[sexes, rows, ages.astype(int)] = table.column(table.value)
    after_end = np.isnan(rates) & ~np.logical_or.accumulate(np.isfinite(rates)[:, :, ::-1], axis=2)[:, :, ::-1]
    after_end &= np.isfinite(rates).any(axis=2, keepdims=True)
    if table.value == "lx":
        living = np.where(after_end, 0, rates)
        rates = 1 - np.divide(np.roll(living, -1, axis=2), living, out=np.zeros_like(living), where=living != 0)
        refuse_rows(
            table, rates[sexes, rows, ages.astype(int)] < 0, "There are more survivors at the next age.", "Correct lx."
        )
    else:
        inputs.findings.extend(_open_ends(table, rates, np.diff(after_end, axis=2)))
    rates = np.where(after_end, 1, rates)[[0, int("sex" in table.frame)], :, :AGES]
    return Mortality(rates, year, first if "generation" in table.frame else None, settings.male_share).scaled(
        settings.factor
    )


def _open_ends(table: Table, rates: Array, is_last: Mask) -> Iterator[Finding]:
    """For each sex, the earliest end on a rate below 1."""
    for sex, whose in enumerate(("The men's table", "The women's table") if "sex" in table.frame else ("The table",)):
        rows, ages = np.nonzero(is_last[sex] & (rates[sex, :, :-1] < 1))
        if len(ages):
            age, rate = ages.min(), rates[sex, rows[ages.argmin()], ages.min()]
            cause = (
                f"{whose} ends on a rate below 1: {rate:.3g} at age {age}. Nobody is taken to outlive the next year."
            )
            remedy = "It seems cut short, and whoever reaches that age is made to die: complete it." * bool(
                rate < _LATE_RATE
            )
            yield Finding(table.file, "", cause, remedy, "warning")


def read_rates(inputs: ProductInputs, role: str) -> Array:
    """Yearly, by (age, duration). A row of a table holds from its age and duration until the next."""
    settings: RatesByDuration | None = getattr(inputs.settings, role, None)
    years = np.arange(AGES)
    if settings is None or not settings.file:
        rates = as_array(settings.rates or [settings.rate or 0.0] if settings else [0.0])
        return np.tile(rates[np.minimum(years, len(rates) - 1)], (AGES, 1))
    try:
        table = inputs.table(role, schemas.RATES_BY_DURATION)
    except InputError as error:
        if not error.findings[0].cause.startswith(NOT_FOUND):
            raise
        table = inputs.table(role, schemas.RATES_BY_AGE)
    frame = table.frame.assign(age=table.column("age", 0), duration=table.column("duration", 0))
    grid = frame.pivot(index="age", columns="duration", values=table.value)
    if grid.isna().any(axis=None):
        raise InputError.at(table.file, "", "Some ages lack a duration that others have.", "Give every pair a rate.")
    if len(grid.columns) > 1 and grid.columns[0] > 0:
        cause = f"Durations count from 0, so the first row, of {grid.columns[0]:g}, also holds before that."
        inputs.findings.append(Finding(table.file, "", cause, "If 1 is the first policy year, subtract 1.", "warning"))
    rows, columns = (np.maximum(np.searchsorted(axis, years, "right") - 1, 0) for axis in (grid.index, grid.columns))
    return as_array(grid)[np.ix_(rows, columns)]


class Repricing(NamedTuple):
    """Where the volatility adjustment changes, bonds are priced on `market` and projected on `valued`."""

    market: Curve
    valued: Curve


@dataclass(frozen=True, eq=False)
class Basis:
    """What a product takes from the scenarios that it is valued on."""

    dates_per_year: int
    curve: Curve  # before any stress: bonds are bought on it
    initial_shock: Mapping[str, float] = field(default_factory=dict)  # of the run's assets, each in its own currency
    life: LifeShock = field(default_factory=LifeShock)
    repricing: Repricing | None = None
    most_rows: int | None = None  # a longer policy file gives way to a sample of it
    denomination: Denomination = field(default_factory=Denomination)
    rate_shocks: Mapping[str, float] = field(default_factory=dict)  # of foreign currencies' home prices
    horizon: float = np.inf  # of the run, in years
    longer_term: int | None = None  # replaces any shorter term in a policy file
    economy: Economy | None = None  # the product's own, after any stress
    bond_markets: Mapping[str | None, BondMarket] = field(default_factory=dict)  # by foreign currency; None at home

    def hedged(self, ratio: float) -> "Basis":
        return replace(self, denomination=replace(self.denomination, hedge_ratio=ratio))

    def shocks_of(self, holdings: Iterable[str]) -> dict[str, float]:
        """In the product's currency, net of its hedge."""
        return {name: self.denomination.shock(name, self.initial_shock, self.rate_shocks) for name in holdings}


class Assumptions:
    """A product's tables, read once however often the product is built."""

    def __init__(self, inputs: ProductInputs) -> None:
        self.inputs, self._kept = inputs, dict[str, Any]()
        self.mortality, self.lapses = read_mortality(inputs), read_rates(inputs, "lapse")

    def once(self, role: str, read: Callable[[], _T]) -> _T:
        if role not in self._kept:
            self._kept[role] = read()
        return self._kept[role]

    def costs(self, basis: Basis) -> RunningCosts:
        return RunningCosts(self.inputs.settings.expenses, self.inputs.settings.expense_per_policy, basis.life)

    def deaths(self, age: float | None, years: int, basis: Basis, male_share: float | None = None) -> Array:
        rates = self.mortality.scaled(basis.life.mortality).yearly(age or 0, years, male_share)
        if basis.life.start:
            rates = basis.life.from_start(self.mortality.yearly(age or 0, years, male_share), rates)
        return with_catastrophe(rates, basis.life) if self.inputs.settings.mortality else rates

    def lapse_rates(self, age: Array | float, duration: Array | float, years: int, basis: Basis) -> Array:
        """By year to come, and then by life if there are several."""
        starts = (np.asarray(start).astype(np.intp) for start in (age, duration))
        ages, durations = (np.minimum(np.add.outer(np.arange(years), start), AGES - 1) for start in starts)
        rates = self.lapses[ages, durations]
        return basis.life.from_start(rates, basis.life.on_lapses(rates))
