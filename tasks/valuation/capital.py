"""The stages of the capital study."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from scenarium.data_contracts.config.foreign_keys import from_abroad
from scenarium.data_contracts.findings import Finding, blaming
from scenarium.models.currency.risk import ForeignEconomy
from scenarium.models.liabilities import standard_formula
from scenarium.models.liabilities.decrements import LifeShock
from scenarium.models.liabilities.nesting import Nesting
from scenarium.models.liabilities.outer_model import OuterModel
from scenarium.models.liabilities.product import Product
from scenarium.models.liabilities.proxy import fit_proxy, jackknife_error, quantile_with_error
from scenarium.models.liabilities.replication import Replication
from scenarium.models.liabilities.run_off import life_loss, valued_on
from scenarium.models.numerics import Array, as_array
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import BLOCK, spans
from scenarium.models.simulation.real_world import RiskPremia
from scenarium.tasks.calibration.premia import in_every_year
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.sampling import make_sampler
from scenarium.tasks.stage import stage
from scenarium.tasks.stressing.definitions import rules_on
from scenarium.tasks.stressing.shocked_curves import with_adjustment
from scenarium.tasks.valuation.held_models import with_each_abroad
from scenarium.tasks.valuation.histogram import histogram
from scenarium.tasks.valuation.market_stresses import market_stresses
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.projection import engine_for, value_in_memory
from scenarium.tasks.valuation.world import World

LEVEL = 0.995
_OUTER_PER_JOB, _TAIL_SHARE, _POINTS_SHOWN = 64, 0.02, 600
_LEAST_FOR_TODAY, _MOST_BATCHES = 8, 16  # in blocks; and of a portfolio's fitting paths
# The run-off takes seven valuations for each year of the term.
_MOST_FOR_RUN_OFF = 4096


@dataclass(frozen=True)
class Sizes:
    """In blocks."""

    outer: int
    inner: int
    fitting: int


def make_nesting(base: Calibration, product: Product, holdings: dict[str, float], findings: list[Finding]) -> Nesting:
    """Its one real-world year earns the target premia, whatever a run would over its horizon."""
    settings, needs = base.config.simulation, product.needs
    grid, maturities = Grid(needs.grid.years, settings.steps_per_year), np.union1d(needs.maturities, [1.0, 10.0])
    economy, year = base.economy, Grid(1, settings.steps_per_year)
    if economy.premia:
        economy = _meeting_targets(base, year, findings)
    shifts = Engine(economy, year, np.arange(2.0), maturities).real_world_shifts
    engine = Engine(replace(base.economy.brief_but(needs.credit), premia=None), grid, needs.grid.times, maturities)
    return Nesting(engine, product, holdings, shifts, settings.seed)


def with_outer_model(nesting: Nesting, outer: Calibration, findings: list[Finding]) -> Nesting:
    """Its first year is that configuration's, on that configuration's steps."""
    steps = outer.config.simulation.steps_per_year
    economy = _meeting_targets(outer, Grid(1, steps), findings) if outer.economy.premia else outer.economy
    return replace(nesting, outer_model=OuterModel(economy, steps, nesting.engine, nesting.product.needs.inflation))


@stage
def one_year_loss(
    nesting: Nesting, sizes: Sizes, compute: Compute, replication: Replication | None = None
) -> dict[str, Any]:
    """Find the quantile by nested simulation, and by a regression and any portfolio, which are checked against it."""

    def blocks(work: Any, count: int) -> list[Any]:
        return compute.run("capital", [partial(work, block) for block in range(count)])

    starts, outer = range(0, sizes.outer * BLOCK, _OUTER_PER_JOB), max(sizes.fitting // 4, sizes.outer)
    paths = np.concatenate(blocks(nesting.today, max(sizes.fitting // 2, _LEAST_FOR_TODAY)))
    today, today_error = paths.mean(), paths.std() / np.sqrt(len(paths))
    jobs = [partial(nesting.nested, start, start + _OUTER_PER_JOB, sizes.inner) for start in starts]
    losses = today - np.concatenate(compute.run("nested", jobs))
    if replication:
        groups = np.array_split(np.arange(sizes.fitting), min(sizes.fitting, _MOST_BATCHES))
        batches = compute.run("capital", [partial(replication.batch, group.tolist()) for group in groups])
    else:
        batches = blocks(partial(_funds_and_features, nesting), sizes.fitting)
    funds, features = (np.concatenate([batch[part] for batch in batches]) for part in (0, 1))
    proxy = fit_proxy(features, funds)
    predicted = today - proxy(np.concatenate(blocks(nesting.outer, outer)))

    def estimate(losses: Array, *other_errors: float) -> dict[str, Any]:
        capital, error = quantile_with_error(losses, LEVEL)
        width = 1.96 * np.linalg.norm([error, today_error, *other_errors])
        return {"capital": capital, "interval": [capital - width, capital + width], "outer": len(losses)}

    def against_nested(predicted: Array) -> tuple[dict[str, Any], dict[str, Array]]:
        """From losses by (scenario, fit): a method's figures, and its points for the report."""
        misses, order = predicted[: len(losses), 0] - losses, np.argsort(predicted[: len(losses), 0])
        tail = order[-int(_TAIL_SHARE * len(losses)) :]
        shown = np.union1d(tail, order[:: max(len(losses) // _POINTS_SHOWN, 1)])
        found = estimate(predicted[:, 0], jackknife_error(np.quantile(predicted[:, 1:], LEVEL, axis=0)))
        found |= {"fitting": len(funds), "error": np.sqrt(np.mean(misses**2)), "tail_bias": misses[tail].mean()}
        return found, {"nested": losses[shown], "proxy": predicted[shown, 0]}

    fit, points = against_nested(predicted)
    figures: dict[str, Any] = {
        "own_funds": today,
        "nested": estimate(losses) | {"inner": sizes.inner * BLOCK},
        "least_squares": fit | {"terms": len(proxy.terms)},
        "replicating_portfolio": None,
        "losses": histogram(losses),
        "points": {"least_squares": points},
    }
    if replication:
        portfolio = replication.fit(batches)
        values = np.concatenate(blocks(partial(replication.in_one_year, portfolio), outer))
        fit, figures["points"]["replicating_portfolio"] = against_nested(today - values)
        about = {"r_squared": portfolio.r_squared, "holdings": replication.holdings(portfolio)}
        figures["replicating_portfolio"] = fit | about
    return figures


def _funds_and_features(nesting: Nesting, block: int) -> tuple[Array, Array]:
    return nesting.fitting(block)[:2]


def _meeting_targets(base: Calibration, year: Grid, findings: list[Finding]) -> Economy:
    """With the premia of every economy and exchange rate solved for again, on that year alone."""
    file = base.market.inputs.config_file.source

    def met(economy: Economy, code: str | None = None) -> RiskPremia | None:
        if economy.premia is None:
            return None
        premia, misses = in_every_year(economy, economy.premia, year, file)
        findings.extend(from_abroad(code, misses, file) if code else misses)
        return premia

    def abroad(risk: ForeignEconomy) -> ForeignEconomy:
        own = replace(risk.economy, premia=met(risk.economy, risk.code))
        return replace(risk, economy=own, rate_premia=met(risk.foreign_cash(base.economy)))

    whole = with_each_abroad(base.economy, abroad)
    return replace(whole, premia=met(whole))


@stage
def standard_charges(
    base: Calibration, tables: Assumptions, compute: Compute, findings: list[Finding]
) -> dict[str, Any]:
    """Value own funds under each of the standard formula's stresses, and work out the risk margin."""
    unstressed = value_in_memory(tables, World(base), compute)

    def loss(world: World, life: LifeShock | None = None) -> float:
        before, after = unstressed.valued, value_in_memory(tables, world, compute, life).valued
        if life:
            return life_loss(before, after, life.is_by_policy)
        return float(before.insurer.mean() - after.insurer.mean() - world.own_assets_change(tables))

    with blaming(base.market.inputs.config_file.source, "stresses"):
        market = market_stresses(base)
        losses = {name: loss(World(base, stressed)) for name, stressed in market.sets.items()}
        basic = with_adjustment(base.market, base.valuation_curve, False).curve
    findings += market.findings
    losses |= {name: loss(World(base), shock) for name, shock in standard_formula.LIFE_SHOCKS.items()}
    charges = standard_formula.market_charges(losses) | {"life": standard_formula.life_charge(losses)}
    charges["market_and_life"] = standard_formula.basic_requirement(charges["market"], charges["life"])

    rules = rules_on(base.market.inputs.date, base.config)
    by_year = np.r_[charges["life"], later_life_charges(base, tables, compute)]
    return {
        "standard_formula": {"rules": rules, "losses": losses, "charges": charges, "left_out": market.left_out},
        "life_by_year": by_year,
        "risk_margin": standard_formula.risk_margin(by_year, basic, rules),
    }


def later_life_charges(base: Calibration, tables: Assumptions, compute: Compute) -> Array:
    """At the start of years 1, 2, ..., in the money of each. Every shock is valued again, beginning in that year."""
    world, settings = World(base), base.config.simulation
    product, count = world.product(tables), min(settings.scenarios, _MOST_FOR_RUN_OFF)
    engine, years = engine_for(base, product), range(1, product.needs.grid.years)
    sampler = make_sampler(engine, base.noise(engine), settings, compute)
    blocks = compute.run("run-off", [partial(sampler.simulate, *span) for span in spans(count)])
    before = valued_on(product, blocks)

    def loss(shock: LifeShock) -> float:
        return life_loss(before, valued_on(world.product(tables, shock), blocks), shock.is_by_policy)

    def charge(year: int) -> float:
        shocks = standard_formula.LIFE_SHOCKS.items()
        return standard_formula.life_charge({name: loss(replace(shock, start=year)) for name, shock in shocks})

    deflated = compute.run("run-off", [partial(charge, year) for year in years])
    return as_array(deflated) / base.economy.rates.curve.discount(as_array(years))
