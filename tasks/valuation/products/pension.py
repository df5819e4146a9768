"""The contract that the keys of the indexed pension, or its in-force file, describe."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.products.in_force_schemas import pension_schemas
from scenarium.data_contracts.products.pension import PensionSettings
from scenarium.models.liabilities.decrements import LifeShock
from scenarium.models.liabilities.index_limits import IndexLimits
from scenarium.models.liabilities.pension import IndexedPension
from scenarium.models.liabilities.running_costs import RunningCosts
from scenarium.models.numerics import Array, as_array
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis
from scenarium.tasks.valuation.products.in_force import InForce, deaths_by_kind, kinds_of


class _Rows(NamedTuple):
    policies: Array
    age: Array
    men: Array
    pension: Array  # of the whole row
    indexation: Array
    deferral: Array
    term: Array


class _Due(NamedTuple):
    """If nobody died. Lives of one age and sex add up exactly, so nothing is lost by it."""

    age: Array
    men: Array
    amounts: Array  # the payments, their indexed part and the policies, each by (kind of life, year)


def build(given: PensionSettings, tables: Assumptions, basis: Basis) -> IndexedPension:
    costs, totals = tables.costs(basis), {}
    if given.payments:
        payments = as_array(given.payments)
        # They are taken as one policy's, in force up to the last of them.
        in_force = np.cumsum(payments[::-1])[::-1] > 0
        expected = usual = np.array([payments, given.indexation * payments, in_force])
    else:
        rows = tables.once("policies", lambda: _read(given, tables, basis))
        due = tables.once(f"pensions for {basis.longer_term}", lambda: _due(rows, basis.longer_term or 0))
        expected = _expected(due, tables, basis)
        usual = _expected(due, tables, replace(basis, life=LifeShock())) if basis.life.start else expected
        totals = {"policies": rows.policies.sum(), "pensions": rows.pension.sum()} if given.policies else {}
    payments, indexed, _ = expected
    share = np.divide(indexed, payments, out=np.zeros_like(payments), where=payments > 0)
    expenses = None
    if costs:  # before a shock begins, the reserve knows nothing of it
        expenses = basis.life.from_start(_expenses(usual, costs, basis).T, _expenses(expected, costs, basis).T).T
    limits = IndexLimits(given.indexation_floor, given.indexation_cap)
    if limits and not indexed.any():
        key = "indexation_cap" if limits.floor is None else "indexation_floor"
        cause = "No payment follows the price index, so a limit on the index changes nothing."
        tables.inputs.note(Finding(tables.inputs.file, key, cause, "Remove it, or raise indexation.", "warning"))
        limits = IndexLimits()
    indexation = share if given.policies else given.indexation
    return IndexedPension(payments, indexation, expenses, totals, limits, given.horizons)


def _read(given: PensionSettings, tables: Assumptions, basis: Basis) -> _Rows:
    file = InForce.read(tables, pension_schemas(given.pension is not None))
    count, term, deferral = file.counts("pension"), file.terms(basis), file.column("deferral")
    cause = "The deferral reaches the term, so nothing would be paid."
    file.refuse(deferral >= term, cause, "Lengthen the term: both are counted from the valuation date.")
    if given.grouping:
        cause = "Pensions add up exactly, so they need no grouping and have no grouping error."
        tables.inputs.findings.append(Finding(tables.inputs.file, "grouping", cause, "Remove the key.", "note"))
    lives, pension = file.lives(given.mortality is not None), file.column("pension", per_key=count)
    return _Rows(count, *lives, pension, file.column("indexation"), deferral, term)


def _due(rows: _Rows, least_term: int) -> _Due:
    """A part of a year earns that part of the payment, at the year's end."""
    first, kinds = kinds_of(rows.age, np.unique(rows.men, return_inverse=True)[1])
    term = np.maximum(rows.term, least_term)
    amounts = np.empty((3, len(first), int(np.ceil(term.max()))))
    for year in range(amounts.shape[2]):
        in_force = np.clip(term - year, 0, 1)
        paid = rows.pension * np.maximum(in_force - np.clip(rows.deferral - year, 0, 1), 0)
        for total, each in zip(amounts, (paid, paid * rows.indexation, rows.policies * in_force), strict=True):
            total[:, year] = np.bincount(kinds, each)
    return _Due(rows.age[first], rows.men[first], amounts)


def _expected(due: _Due, tables: Assumptions, basis: Basis) -> Array:
    """By year: payments to those alive at its end, their indexed part, and the policies in force at its start."""
    deaths, kinds = deaths_by_kind(tables, due.age, due.men, due.amounts.shape[2], basis)
    at_end = np.cumprod(1 - deaths[kinds], axis=1)
    at_start = np.column_stack([np.ones(len(at_end)), at_end[:, :-1]])
    return np.asarray((due.amounts * [at_end, at_end, at_start]).sum(axis=1))


def _expenses(expected: Array, costs: RunningCosts, basis: Basis) -> Array:
    """Fixed and indexed, by year. The reserve is on today's forward rates, which gives it its exact present value."""
    payments, indexed, policies = expected
    economy, years = basis.economy, np.arange(1.0, len(payments) + 1)
    nominal = economy.rates.curve if economy else basis.curve
    # If anything is indexed, a run without inflation is refused later, with the setting to change.
    curves = nominal, economy.inflation.curve if economy and economy.inflation else nominal
    prices = np.array([curve.discount(years) for curve in curves])
    worth = prices * [payments - indexed, indexed]
    on_reserves, per_policy = costs.by_step(Grid(len(payments), 1))
    expenses = on_reserves * np.cumsum(worth[:, ::-1], axis=1)[:, ::-1] / prices
    expenses[1] += per_policy * policies
    return np.asarray(expenses)
