"""From a product's tables to rates of death, lapse and top-up, and to its policies."""

import numpy as np
import pandas as pd

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.products import schemas
from scenarium.data_contracts.products.reading import ProductInputs
from scenarium.data_contracts.products.settings import DeathFloorSettings, RatesByDuration
from scenarium.data_contracts.tables.table import Table
from scenarium.models.liabilities.decrements import AGES, Mortality
from scenarium.models.liabilities.model_points import Bands, Policies
from scenarium.models.numerics import Array, as_array

_MOST_UNGROUPED = 20_000


def _refuse(table: Table, faulty: Array | pd.Series, cause: str, remedy: str) -> None:
    if len(rows := np.flatnonzero(faulty)):
        raise InputError(Finding(table.file, table.places[row], cause, remedy, check="range") for row in rows[:100])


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
    _refuse(table, ages % 1 + generations % 1, "Ages and generations are whole years.", "Correct the row.")
    rows, first = (generations - generations.min()).astype(int), int(generations.min())
    rates = np.full((2, rows.max() + 1, AGES + 1), np.nan)
    rates[sexes, rows, ages.astype(int)] = table.column(table.value)
    after_end = np.isnan(rates) & ~np.logical_or.accumulate(np.isfinite(rates)[:, :, ::-1], axis=2)[:, :, ::-1]
    after_end &= np.isfinite(rates).any(axis=2, keepdims=True)
    if table.value == "lx":
        living = np.where(after_end, 0, rates)
        rates = 1 - np.divide(np.roll(living, -1, axis=2), living, out=np.zeros_like(living), where=living != 0)
        _refuse(
            table, rates[sexes, rows, ages.astype(int)] < 0, "There are more survivors at the next age.", "Correct lx."
        )
    elif (rates[:, :, :-1][np.diff(after_end, axis=2)] < 1).any():
        cause = "The table ends on a rate below 1; nobody is taken to outlive the next year."
        inputs.findings.append(Finding(table.file, "", cause, "", "warning"))
    rates = np.where(after_end, 1, rates)[[0, int("sex" in table.frame)], :, :AGES]
    return Mortality(rates, year, first if "generation" in table.frame else None, settings.male_share).scaled(
        settings.factor
    )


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
        if error.findings[0].check != "columns":
            raise
        table = inputs.table(role, schemas.RATES_BY_AGE)
    frame = table.frame.assign(age=table.column("age", 0), duration=table.column("duration", 0))
    grid = frame.pivot(index="age", columns="duration", values=table.value)
    if grid.isna().any(axis=None):
        raise InputError.at(table.file, "", "Some ages lack a duration that others have.", "Give every pair a rate.")
    rows, columns = (np.maximum(np.searchsorted(axis, years, "right") - 1, 0) for axis in (grid.index, grid.columns))
    return as_array(grid)[np.ix_(rows, columns)]


def _policies(table: Table, settings: DeathFloorSettings) -> Policies:
    if "euro_fund" not in table.frame and "unit_fund" not in table.frame:
        raise InputError.at(table.file, "", "There is no euro_fund and no unit_fund.", "Add the columns.")
    names = [schemas.share_column(position) for position in range(len(settings.fund))]
    shares, units = np.tile(list(settings.fund.values()), (len(table.frame), 1)), table.column("unit_fund", 0.0)
    if any(name in table.frame for name in names):
        shares = np.column_stack([table.column(name, 0.0) for name in names])
        cause = f"The shares of {', '.join(settings.fund)} do not add up to 1."
        _refuse(table, (np.abs(shares.sum(axis=1) - 1) > 0.002) & (units > 0), cause, "Give each asset a column.")
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
    return Policies(
        table.column("count", 1.0),
        table.column("age"),
        table.column("sex").astype(np.intp),
        table.column("duration", 0.0),
        table.column("premiums"),
        table.column("euro_fund", 0.0),
        shares * units[:, None],
    )


def read_policies(inputs: ProductInputs, settings: DeathFloorSettings, mortality: Mortality, lapses: Array) -> Policies:
    parts = [
        _policies(table, settings) for table in inputs.pieces("policies", schemas.policies_schema(list(settings.fund)))
    ]
    policies = Policies.joined(parts)
    if roll := settings.roll_forward:
        growth = as_array([1 + roll.returns[name] for name in settings.fund]) * (1 - settings.unit_fee) ** roll.years
        policies = policies.rolled(roll.years, settings.euro_rate, growth, mortality, lapses)
    by_default = "grouping" not in settings.model_fields_set and len(policies) > _MOST_UNGROUPED
    if not (settings.grouping or by_default):
        return policies
    points = policies.grouped(Bands(**settings.grouping.model_dump()) if settings.grouping else Bands())
    cause = f"{len(policies):,} rows are grouped into {len(points):,} model points."
    inputs.findings.append(
        Finding(inputs.files["policies"].source, "", cause, "The key grouping sets the bands.", "note")
    )
    return points
