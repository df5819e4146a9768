"""The contract that the keys of the death floor describe."""

from functools import partial

import numpy as np

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.products import schemas
from scenarium.data_contracts.products.death_floor import DeathFloorSettings
from scenarium.data_contracts.tables.table import Table
from scenarium.models.liabilities.bands import grouped
from scenarium.models.liabilities.death_floor import DeathFloor, Treaty
from scenarium.models.liabilities.grouped_death_floor import GroupedDeathFloor
from scenarium.models.liabilities.grouping_error import Sample, row_sizes
from scenarium.models.liabilities.model_points import Groups, Policies
from scenarium.models.liabilities.row_sample import sample_by_size
from scenarium.models.numerics import Array, as_array
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis, read_rates
from scenarium.tasks.valuation.products.grouping import note_grouping
from scenarium.tasks.valuation.products.in_force import InForce, fund_shares

_MOST_UNGROUPED = 20_000


def _policies(table: Table, settings: DeathFloorSettings) -> Policies:
    if "euro_fund" not in table.frame and "unit_fund" not in table.frame:
        raise InputError.at(table.file, "", "There is no euro_fund and no unit_fund.", "Add the columns.")
    units = table.column("unit_fund", 0.0)
    return Policies(
        table.column("count", 1.0),
        table.column("age"),
        table.column("sex").astype(np.intp),
        table.column("duration", 0.0),
        table.column("premiums"),
        table.column("euro_fund", 0.0),
        fund_shares(table, settings.fund, units > 0) * units[:, None],
    )


def _top_ups(tables: Assumptions) -> Array:
    return tables.once("top_up", lambda: read_rates(tables.inputs, "top_up"))


def _policy_table(tables: Assumptions, settings: DeathFloorSettings) -> Table:
    table = tables.inputs.table("policies", schemas.policies_schema(list(settings.fund)))
    InForce(tables, table).warn_if_uncounted("expense_per_policy", "claim_cap")
    return table


def read_policies(tables: Assumptions, settings: DeathFloorSettings) -> Policies | Groups:
    inputs = tables.inputs
    policies = _policies(_policy_table(tables, settings), settings)
    if roll := settings.roll_forward:
        growth = as_array([1 + roll.returns[name] for name in settings.fund]) * (1 - settings.unit_fee) ** roll.years
        policies = policies.rolled(roll.years, settings.euro_rate, growth, tables.mortality, tables.lapses)
    by_default = "grouping" not in settings.model_fields_set and len(policies) > _MOST_UNGROUPED
    if not (settings.grouping or by_default):
        return policies
    widths = settings.grouping.model_dump(exclude_none=True) if settings.grouping else {}
    groups = grouped(policies, widths, _top_ups(tables), settings.claim_cap)
    note_grouping(inputs, len(policies), len(groups))
    return groups


def _stand_ins(held: Policies | Groups, tables: Assumptions, most: int) -> Policies:
    rows = held.rows if isinstance(held, Groups) else held
    if len(rows) <= most:
        return rows
    funds = rows.euro_fund + rows.units.sum(axis=1)
    # The euro fund bears no claim, but pays premiums.
    sizes = row_sizes(rows, tables.mortality) + 0.001 * funds
    order = np.lexsort((rows.premiums / (funds + 1e-9), rows.age // 5))
    chosen, factors = sample_by_size(sizes, order, most)
    return rows.at(chosen).scaled(factors)


def build(given: DeathFloorSettings, tables: Assumptions, basis: Basis) -> DeathFloor:
    grid = Grid(given.term, given.steps_per_year or (basis.dates_per_year if basis.dates_per_year % 4 else 4))
    held = tables.once("policies", lambda: read_policies(tables, given))
    if most := basis.most_rows:
        held = tables.once(f"{most} policies", partial(_stand_ins, held, tables, most))
    top_ups = _top_ups(tables)
    shocks = as_array(list(basis.shocks_of(given.fund).values()))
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
        return DeathFloor(
            grid, tuple(given.fund), held.shocked(shocks), *terms, treaty, before_shock=usual, costs=tables.costs(basis)
        )
    sample = tables.once("grouping_sample", lambda: Sample.of(held, tables.mortality))
    groups = held.shocked(shocks)
    floor = DeathFloor(
        grid, tuple(given.fund), groups.points(), *terms, treaty, before_shock=usual, costs=tables.costs(basis)
    )
    return GroupedDeathFloor.of(floor, groups, sample.shocked(shocks))
