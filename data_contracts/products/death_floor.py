"""The death floor: its keys, its policies, and the contract that they describe."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from scenarium.data_contracts.config.base import Section
from scenarium.data_contracts.config.tables import Rate, TableSource
from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.products import schemas
from scenarium.data_contracts.products.assumptions import Assumptions, Basis, read_rates, refuse_rows
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.products.settings import (
    TRUE_FOR_DEFAULTS,
    Age,
    Amount,
    Fee,
    Mix,
    PerYear,
    ProductSettings,
    RatesByDuration,
    Years,
    Yield,
)
from scenarium.data_contracts.tables.table import Table
from scenarium.models.errors import ModelError
from scenarium.models.liabilities.bands import grouped
from scenarium.models.liabilities.death_floor import DeathFloor, Treaty
from scenarium.models.liabilities.grouped_death_floor import GroupedDeathFloor
from scenarium.models.liabilities.grouping_error import Sample
from scenarium.models.liabilities.model_points import Groups, Policies
from scenarium.models.numerics import Array, as_array
from scenarium.models.simulation.scenarios import Grid

_MOST_UNGROUPED = 20_000
_LARGEST_ERROR = 0.005  # of grouping, as a share of the best estimate, that draws no warning


class Grouping(Section):
    age: float | None = Field(None, gt=0)
    """The width of a band, in years. Default: 2, or 3 or 5 if that leaves too many model points."""
    duration: float | None = Field(None, gt=0)
    """Likewise. Default: no bands, since each row keeps its own lapses in any case."""
    moneyness: Annotated[Rate, Field(gt=0)] | None = None
    """Of premiums less funds, over the units. Bands widen away from the money. Default: 0.1, or up to 0.25."""
    share: Annotated[Rate, Field(gt=0)] | None = None
    """Of units in the funds. Each asset's share of the units has bands a fifth as wide. Default: 0.125, or 0.25."""


class RollForward(Section):
    years: Annotated[float, Field(gt=0, le=5)]
    """From the file's date to the valuation date."""
    returns: dict[str, Annotated[Rate, Field(gt=-1, le=10)]]
    """Each asset's total return over that time."""


class DeathFloorSettings(ProductSettings):
    policies: TableSource
    """Policies or model points."""
    term: Years = 40
    """The horizon, in years."""
    fund: Mix
    """The units' assets, and their shares in rows that give none."""
    unit_fee: Fee = 0.0
    """A year, on the units."""
    euro_rate: Yield = 0.0
    """Credited to the euro fund each year, net of fees."""
    lapse: RatesByDuration | None = None
    top_up: RatesByDuration | None = None
    """Yearly new premiums, as a share of the funds."""
    premium_rate: Fee = 0.0
    """The reinsurance premium a year, on the funds."""
    risk_premium: Annotated[Rate, Field(ge=0, le=10)] = 0.0
    """Or as a multiple of the sum at risk times the rate of death."""
    claim_cap: Amount | None = None
    """For one policy."""
    last_age: Age | None = None
    """The age at which cover ends."""
    roll_forward: RollForward | None = None
    grouping: Annotated[Grouping | None, TRUE_FOR_DEFAULTS] = None
    """`true`, or a table. Default: only files of more than 20,000 rows are grouped; `false` forbids it."""
    steps_per_year: PerYear | None = None
    """Default: quarters if the run stores them, or else its own dates."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.mortality is None:
            raise ModelError("A death floor needs deaths.", "Add a table or a law.", "mortality")
        if self.roll_forward and set(self.roll_forward.returns) != set(self.fund):
            raise ModelError("These are not the fund's assets.", "Give each one's return.", "roll_forward.returns")
        return self


def _policies(table: Table, settings: DeathFloorSettings) -> Policies:
    if "euro_fund" not in table.frame and "unit_fund" not in table.frame:
        raise InputError.at(table.file, "", "There is no euro_fund and no unit_fund.", "Add the columns.")
    names = [schemas.share_column(position) for position in range(len(settings.fund))]
    shares, units = np.tile(list(settings.fund.values()), (len(table.frame), 1)), table.column("unit_fund", 0.0)
    if any(name in table.frame for name in names):
        shares = np.column_stack([table.column(name, 0.0) for name in names])
        cause = f"The shares of {', '.join(settings.fund)} do not add up to 1."
        refuse_rows(table, (np.abs(shares.sum(axis=1) - 1) > 0.002) & (units > 0), cause, "Give each asset a column.")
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


def _top_ups(tables: Assumptions) -> Array:
    return tables.once("top_up", lambda: read_rates(tables.inputs, "top_up"))


def read_policies(tables: Assumptions, settings: DeathFloorSettings) -> Policies | Groups:
    inputs = tables.inputs
    policies = _policies(inputs.table("policies", schemas.policies_schema(list(settings.fund))), settings)
    if roll := settings.roll_forward:
        growth = as_array([1 + roll.returns[name] for name in settings.fund]) * (1 - settings.unit_fee) ** roll.years
        policies = policies.rolled(roll.years, settings.euro_rate, growth, tables.mortality, tables.lapses)
    by_default = "grouping" not in settings.model_fields_set and len(policies) > _MOST_UNGROUPED
    if not (settings.grouping or by_default):
        return policies
    widths = settings.grouping.model_dump(exclude_none=True) if settings.grouping else {}
    groups = grouped(policies, widths, _top_ups(tables), settings.claim_cap)
    cause = f"{len(policies):,} rows are grouped into {len(groups):,} model points."
    inputs.findings.append(
        Finding(inputs.files["policies"].source, "", cause, "The key grouping sets the bands.", "note")
    )
    return groups


def grouping_warnings(figures: Mapping[str, Any], inputs: ProductInputs) -> list[Finding]:
    error = figures.get("grouping_error")
    if not error or abs(error["amount"]) <= _LARGEST_ERROR * abs(figures["best_estimate"] - error["amount"]):
        return []
    share = "" if error["percent"] is None else f", or {abs(error['percent']):.2f} %"
    cause = (
        f"Grouping {'raises' if error['amount'] > 0 else 'lowers'} the best estimate by about "
        f"{abs(error['amount']):,.2f} (standard error {error['standard_error']:,.2f}){share}. "
        f"That is more than {100 * _LARGEST_ERROR:g} %."
    )
    return [Finding(inputs.file, "grouping", cause, "Narrow the bands, or set grouping = false.", "warning")]


def build(given: DeathFloorSettings, tables: Assumptions, basis: Basis) -> DeathFloor:
    grid = Grid(given.term, given.steps_per_year or (basis.dates_per_year if basis.dates_per_year % 4 else 4))
    held = tables.once("policies", lambda: read_policies(tables, given))
    top_ups = _top_ups(tables)
    shocks = as_array([basis.initial_shock.get(name, 0.0) for name in given.fund])
    treaty = Treaty(
        grid.step,
        (1 + given.euro_rate) ** grid.step,
        given.premium_rate * grid.step,
        given.risk_premium,
        np.inf if given.claim_cap is None else given.claim_cap,
        np.inf if given.last_age is None else given.last_age,
        basis.life.catastrophe * grid.step,
        basis.life.mass_lapse,
        basis.life.start * grid.steps_per_year,
    )
    terms = (
        tables.mortality.scaled(basis.life.mortality),
        basis.life.on_lapses(tables.lapses),
        top_ups,
        given.unit_fee,
    )
    usual = tables.mortality, tables.lapses
    if isinstance(held, Policies):
        return DeathFloor(grid, tuple(given.fund), held.shocked(shocks), *terms, treaty, before_shock=usual)
    sample = tables.once("grouping_sample", lambda: Sample.of(held, tables.mortality))
    groups = held.shocked(shocks)
    floor = DeathFloor(grid, tuple(given.fund), groups.points(), *terms, treaty, before_shock=usual)
    return GroupedDeathFloor.of(floor, groups, sample.shocked(shocks))
