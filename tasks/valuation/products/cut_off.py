"""Warnings where a term is only the end of the projection, and a material part of the liability lies beyond it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarium.data_contracts.findings import Finding, blaming
from scenarium.data_contracts.products.accounts import VariableAnnuitySettings
from scenarium.data_contracts.products.death_floor import DeathFloorSettings
from scenarium.data_contracts.products.pension import PensionSettings
from scenarium.data_contracts.products.settings import ProductSettings
from scenarium.data_contracts.products.with_profits import WithProfitsSettings
from scenarium.models.curves import Curve
from scenarium.models.liabilities.account_rows import AccountRows
from scenarium.models.liabilities.continuation import continued
from scenarium.models.liabilities.denomination import Denomination
from scenarium.models.liabilities.product import Product
from scenarium.models.liabilities.valuation import as_seen_by, value_block
from scenarium.models.liabilities.variable_annuity import VariableAnnuity
from scenarium.models.numerics import as_array
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.engine import Engine
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis
from scenarium.tasks.valuation.products.in_force import deaths_by_kind
from scenarium.tasks.valuation.products.kinds import build_product

_MATERIAL = 0.02
_LIFETIME = 120
_PATHS, _ROWS = 128, 256


class _OpenEnd(NamedTuple):
    what: str
    flows: tuple[str, ...] = ()  # each is compared alone, so that they cannot offset; none for the best estimate
    years: int = _LIFETIME


def _open_end(given: ProductSettings) -> _OpenEnd | None:
    """None where the term is the contract's own end."""
    if isinstance(given, DeathFloorSettings):
        return _OpenEnd("the value of claims and premiums", ("claims", "premiums"))
    if isinstance(given, PensionSettings) and not given.payments and given.mortality:
        return _OpenEnd("the pension's value")
    if isinstance(given, WithProfitsSettings) and (given.mortality or given.lapse):
        return _OpenEnd("the best estimate")
    if isinstance(given, VariableAnnuitySettings) and (drawn := given.withdrawal) and (drawn.years or given.mortality):
        end = min(math.ceil(drawn.deferral + (drawn.years or _LIFETIME)), _LIFETIME)
        return _OpenEnd("the value of the guaranteed withdrawals", ("gmwb",), end)
    return None


def cut_off(tables: Assumptions, product: Product, basis: Basis, calibration: Calibration) -> Iterator[Finding]:
    given, file, term = tables.inputs.settings, tables.inputs.file, product.needs.grid.years
    by_row = isinstance(given, VariableAnnuitySettings | PensionSettings) and given.policies is not None
    if (end := _open_end(given)) and (end.years > term or by_row):
        if by_row:
            basis = replace(basis, most_rows=_ROWS)
            product = build_product(tables, basis)
        product, whole = product.rough(), build_product(tables, basis, end.years).rough()
        with blaming(file, ""):
            scenarios = _few_scenarios(calibration, product, whole.needs.grid)
        if (share := _share_beyond(product, whole, end.flows, scenarios)) > _MATERIAL:
            cuts = "The rows' terms cut" if by_row else f"The term of {term} years cuts"
            cause = f"{cuts} off contracts that are still in force. That misstates {end.what} by about {share:.0%}."
            remedy = "Unless the contracts end then, lengthen term, and simulation.years with it."
            yield Finding(file, "term", cause, remedy, "warning")
    if isinstance(product, VariableAnnuity) and (years := product.book.annuity_years) and given.mortality:
        curve = product.denomination.own_economy(calibration.economy).rates.curve
        with blaming(file, ""):
            share = _annuity_beyond(product.book.rows, years, tables, basis, curve)
        if share > _MATERIAL:
            cause = f"The guaranteed annuity stops after {years} years, which cuts off {share:.0%} of it."
            remedy = "If it is for life, lengthen annuity_years, and simulation.maturities with it."
            yield Finding(file, "annuity_years", cause, remedy, "warning")


def _few_scenarios(calibration: Calibration, product: Product, grid: Grid) -> Scenarios:
    """Risk-neutral under either measure: a real-world deflator is too noisy on so few."""
    economy, settings, needs = replace(calibration.economy, premia=None), calibration.config.simulation, product.needs
    steps = Grid(needs.grid.years, settings.steps_per_year)
    engine = Engine(economy.brief, steps, needs.grid.times, as_array(needs.maturities or (1.0,)))
    first = engine.run(engine.noise("sobol", settings.seed).block(0)).rows(0, _PATHS)
    own = product.denomination.own_economy(economy)
    return continued(as_seen_by(product, first), grid, own.rates.curve, own.inflation.curve if own.inflation else None)


def _share_beyond(product: Product, whole: Product, flows: tuple[str, ...], scenarios: Scenarios) -> float:
    """The scenarios are converted already."""
    valued = [value_block(replace(each, denomination=Denomination()), scenarios, False) for each in (product, whole)]
    cut, full = (as_array([v.present[name].mean() for name in flows] or [v.best_estimates.mean()]) for v in valued)
    return float(np.abs(full - cut).sum() / np.abs(full).sum()) if full.any() else 0.0


def _annuity_beyond(rows: AccountRows, years: int, tables: Assumptions, basis: Basis, curve: Curve) -> float:
    deaths, kinds = deaths_by_kind(tables, rows.age, rows.male_share, _LIFETIME, basis)
    worth = np.cumprod(1 - deaths, axis=1) * curve.discount(np.arange(1.0, _LIFETIME + 1))
    after = np.pad(np.cumsum(worth[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))
    whole, beyond = (
        rows.guaranteed @ after[kinds, np.minimum(rows.term.astype(int) + later, _LIFETIME)] for later in (0, years)
    )
    return float(beyond / whole) if whole else 0.0
