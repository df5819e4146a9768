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
from scenarium.models.liabilities.continuation import continued
from scenarium.models.liabilities.denomination import Denomination
from scenarium.models.liabilities.product import Product
from scenarium.models.liabilities.valuation import as_seen_by, value_block
from scenarium.models.numerics import as_array
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.engine import Engine
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis
from scenarium.tasks.valuation.products.kinds import build_product

_MATERIAL = 0.02
_LIFETIME = 120
_PATHS = 128


class _OpenEnd(NamedTuple):
    what: str
    flows: tuple[str, ...] = ()  # each is compared alone, so that they cannot offset; none for the best estimate
    years: int = _LIFETIME


def _open_end(given: ProductSettings) -> _OpenEnd | None:
    """None where the term is the contract's own end."""
    if isinstance(given, DeathFloorSettings):
        return _OpenEnd("the value of claims and premiums", ("claims", "premiums"))
    if isinstance(given, PensionSettings) and given.term and given.mortality:
        return _OpenEnd("the pension's value")
    if isinstance(given, WithProfitsSettings) and (given.mortality or given.lapse):
        return _OpenEnd("the best estimate")
    if isinstance(given, VariableAnnuitySettings) and (drawn := given.withdrawal) and (drawn.years or given.mortality):
        end = min(math.ceil(drawn.deferral + (drawn.years or _LIFETIME)), _LIFETIME)
        return _OpenEnd("the value of the guaranteed withdrawals", ("gmwb",), end)
    return None


def cut_off(tables: Assumptions, product: Product, basis: Basis, calibration: Calibration) -> Iterator[Finding]:
    given, file, term = tables.inputs.settings, tables.inputs.file, product.needs.grid.years
    if (end := _open_end(given)) and end.years > term:
        whole = build_product(tables, basis, end.years)
        with blaming(file, ""):
            scenarios = _few_scenarios(calibration, product, whole.needs.grid)
        if (share := _share_beyond(product, whole, end.flows, scenarios)) > _MATERIAL:
            cause = (
                f"The term of {term} years cuts off contracts that are still in force. "
                f"That misstates {end.what} by about {share:.0%}."
            )
            remedy = "Unless the contracts end then, lengthen term, and simulation.years with it."
            yield Finding(file, "term", cause, remedy, "warning")
    if isinstance(given, VariableAnnuitySettings) and given.annuity_rate and given.mortality:
        with blaming(file, ""):
            share = _annuity_beyond(
                given, tables, basis, product.denomination.own_economy(calibration.economy).rates.curve
            )
        if share > _MATERIAL:
            cause = f"The guaranteed annuity stops after {given.annuity_years} years, which cuts off {share:.0%} of it."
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


def _annuity_beyond(given: VariableAnnuitySettings, tables: Assumptions, basis: Basis, curve: Curve) -> float:
    surviving = np.cumprod(1 - tables.deaths(given.age, _LIFETIME, basis))
    worth = (surviving * curve.discount(np.arange(1.0, _LIFETIME + 1)))[given.term :]
    return float(worth[given.annuity_years :].sum() / worth.sum()) if worth.any() else 0.0
