"""The contract that the keys of unit-linked savings and variable annuities describe."""

from dataclasses import replace
from functools import partial

import numpy as np

from scenarium.data_contracts.products.accounts import (
    GuaranteeBase,
    UnitLinkedSettings,
    VariableAnnuitySettings,
    Withdrawal,
)
from scenarium.models.errors import ModelError
from scenarium.models.liabilities.account import Base, Contract, Cover, Terms
from scenarium.models.liabilities.account_points import Book, Exits
from scenarium.models.liabilities.account_rows import AccountRows, grouped_accounts
from scenarium.models.liabilities.grouping_error import Draw
from scenarium.models.liabilities.row_sample import sample_by_size
from scenarium.models.liabilities.variable_annuity import SampledPoints, UnitLinked, VariableAnnuity
from scenarium.models.numerics import Array, Indices, as_array
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.tasks.valuation.products.account_file import read_accounts
from scenarium.tasks.valuation.products.annuity_cautions import doubtful_keys
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis
from scenarium.tasks.valuation.products.grouping import note_grouping
from scenarium.tasks.valuation.products.in_force import deaths_by_kind, lapses_by_kind

_MOST_UNGROUPED = 5000


def build(given: UnitLinkedSettings, tables: Assumptions, basis: Basis) -> UnitLinked:
    annuity = given if isinstance(given, VariableAnnuitySettings) else None
    rows, edges, draw = tables.once("policies", lambda: _points(given, tables, basis))
    grid = Grid(
        max(int(np.ceil(rows.term.max())), basis.longer_term or 0), given.steps_per_year or basis.dates_per_year
    )
    has_premiums = bool(given.regular_premium or rows.regular_premium.any())
    if (most := basis.most_rows) and len(rows) > most:
        rows, edges, draw = tables.once(f"{most} policies", partial(_stand_ins, rows, most)), None, None
    if basis.longer_term:
        rows = replace(rows, term=np.maximum(rows.term, basis.longer_term))
    rows = rows.shocked(as_array(list(basis.shocks_of(given.fund).values())))
    later = annuity.annuity_years if annuity and annuity.annuity_rate else 0

    def book(held: AccountRows, points: Indices | None) -> Book:
        exits = Exits(
            *deaths_by_kind(tables, held.age, held.male_share, grid.years + later, basis),
            *lapses_by_kind(tables, held.age, held.duration, grid.years, basis),
        )
        return Book(held, np.arange(len(held) + 1) if points is None else points, exits, grid, later)

    sample = SampledPoints(draw, book(rows.at(draw.rows).scaled(draw.factors), draw.edges)) if draw else None
    contract, costs = _contract(given, grid, basis), tables.costs(basis)
    common = tuple(given.fund), book(rows, edges), contract, costs, has_premiums, given.policies is not None
    if annuity is None:
        return UnitLinked(*common, sample=sample)
    for finding in doubtful_keys(annuity, tables.inputs.file):
        tables.inputs.note(finding)
    return VariableAnnuity(*common, tuple(dict.fromkeys(annuity.guarantees)), annuity.var_level, sample=sample)


def _points(
    given: UnitLinkedSettings, tables: Assumptions, basis: Basis
) -> tuple[AccountRows, Indices | None, Draw | None]:
    """If rows are grouped: with the points' edges, and the rows that measure the error."""
    rows = read_accounts(given, tables, basis)
    if not (given.grouping or ("grouping" not in given.model_fields_set and len(rows) > _MOST_UNGROUPED)):
        return rows, None, None
    annuity = given if isinstance(given, VariableAnnuitySettings) else None
    widths = given.grouping.model_dump(exclude_none=True) if given.grouping else {}
    has_options = bool(annuity or (given.lapse and given.lapse.dynamic))
    rows, edges = grouped_accounts(rows, widths, has_options, bool(annuity and annuity.annuity_rate))
    note_grouping(tables.inputs, len(rows), len(edges) - 1)
    return rows, edges, Draw.of(edges, rows.sizes)


def _stand_ins(rows: AccountRows, most: int) -> AccountRows:
    order = np.lexsort((rows.guaranteed / (rows.account + 1e-9), rows.term // 5))
    chosen, factors = sample_by_size(rows.sizes, order, most)
    return rows.at(chosen).scaled(factors)


def _contract(given: UnitLinkedSettings, grid: Grid, basis: Basis) -> Contract:
    annuity = given if isinstance(given, VariableAnnuitySettings) else None
    bases = [annuity, annuity.death_benefit or annuity] if annuity else [GuaranteeBase()] * 2
    withdrawal, dynamic = annuity.withdrawal if annuity else None, given.lapse and given.lapse.dynamic
    count = grid.steps_per_year
    for event in (
        event for event in (*(base.ratchet for base in bases), withdrawal) if event and count % event.per_year
    ):
        cause = f"The product needs {event.per_year} dates a year, and is projected on {count}."
        raise ModelError(cause, f"Run with simulation.outputs_per_year = {event.per_year}, and check steps_per_year.")
    terms = Terms(
        given.entry_fee,
        (1 - given.management_fee) ** grid.step,
        (1 - (annuity.guarantee_fee if annuity else 0.0)) ** grid.step,
        given.surrender_charge,
        grid.step,
        basis.life.mass_lapse,
        basis.life.start * count,
        *((dynamic.slope, dynamic.pivot, dynamic.floor, dynamic.cap) if dynamic else (0.0, 0.0, 0.0, 0.0)),
    )
    cover = Cover()
    if annuity:
        gmab, gmdb, gmib = (name in annuity.guarantees for name in ("gmab", "gmdb", "gmib"))
        cover = Cover(gmab, gmdb, gmib, annuity.annuity_ratio or 1.0, annuity.annuity_rate or 0.0)
        if early := annuity.exercise:
            cover = cover._replace(
                exercise_every=count,
                first_exercise=early.waiting_years * count,
                exercise_threshold=early.threshold,
                exercise_rate=early.rate,
            )
    after_fund_fees = as_array([(1 - given.fund_fees.get(name, 0.0)) ** grid.step for name in given.fund])
    living, death = (_base(base, grid) for base in bases)
    return Contract(terms, living, death, cover, _withdrawals(withdrawal, grid), after_fund_fees)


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
