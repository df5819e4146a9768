"""The stages of a valuation, and valuing in memory for the studies."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from scenarium.data_contracts.config.loading import changed_config
from scenarium.data_contracts.findings import Finding, blaming
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.records import CALIBRATION
from scenarium.data_contracts.runs.store import ScenarioStore
from scenarium.models.liabilities.decrements import LifeShock
from scenarium.models.liabilities.product import Product
from scenarium.models.liabilities.valuation import Valued, results, value_block
from scenarium.models.numerics import Array, as_array
from scenarium.models.simulation.certainty_equivalent import certainty_equivalent
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import spans
from scenarium.models.simulation.scenarios import Scenarios
from scenarium.tasks.calibration.cascade import calibrate_market
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.compute import Compute
from scenarium.tasks.curves.stages import checked, curves
from scenarium.tasks.ingestion.kept_inputs import kept_inputs
from scenarium.tasks.simulation.sampling import make_sampler
from scenarium.tasks.stage import stage
from scenarium.tasks.stressing.sets import StressedSet, stressed_set
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis, Repricing
from scenarium.tasks.valuation.products.cut_off import cut_off
from scenarium.tasks.valuation.products.kinds import build_product

# Stored prices may be in single precision.
_SAME_CURVE = 1e-6
# A model that is fitted again need not end on the same last digits.
_SAME_SHOCK = 1e-6


@dataclass(frozen=True, eq=False)
class World:
    """The models that a product is valued on, and the unstressed ones that it was written on."""

    base: Calibration
    stressed: StressedSet | None = None

    @property
    def calibration(self) -> Calibration:
        return self.stressed.calibration if self.stressed else self.base

    @property
    def initial_shock(self) -> dict[str, float]:
        return self.stressed.initial_shock if self.stressed else {}

    @property
    def repricing(self) -> Repricing | None:
        market = self.stressed.market_curve if self.stressed else None
        return Repricing(market, self.calibration.economy.rates.curve) if market else None

    def basis(self, life: LifeShock | None = None) -> Basis:
        dates, curve = self.base.config.simulation.outputs_per_year, self.base.economy.rates.curve
        return Basis(dates, curve, self.initial_shock, life or LifeShock(), self.repricing)

    def product(self, tables: Assumptions, life: LifeShock | None = None) -> Product:
        return build_product(tables, self.basis(life))


@dataclass(frozen=True, eq=False)
class Valuation:
    product: Product
    valued: Valued
    certain: Valued
    figures: dict[str, Any]


@stage
def check_product(inputs: ProductInputs, world: World) -> tuple[Assumptions, Product]:
    """Hold the product's tables to their contracts, and the scenarios to what it needs."""
    tables = Assumptions(inputs)
    product = world.product(tables)
    with blaming(inputs.file, ""):
        product.needs.dates_in(world.calibration.engine()[0].layout)
    inputs.findings.extend(cut_off(tables, product, world.basis(), world.calibration))
    return tables, product


def recorded_world(source: PublishedSet) -> tuple[World, list[Finding]]:
    """A run's models, from its kept inputs and recorded parameters: for the deterministic value and closed forms."""
    market = checked(kept_inputs(source.run))
    models, config = json.loads(source.manifest.read_file(source.run, CALIBRATION))["models"], market.config
    fitted = {
        (*path, "parameters"): section.parameters
        | {key: models[name]["parameters"][key] for key in models[name]["bounds"]}
        for name, (path, section) in config.model_sections.items()
    }
    # A stress may fit the models again, and then has to know which parameters were free.
    if source.stress is None:
        market = replace(market, estimated_config=changed_config(config, fitted, market.inputs.config_file.source))
    base = calibrate_market(market, curves(market))
    world = World(base, stressed_set(base, source.stress) if source.stress else None)
    return world, list(_departures(source, world))


def _departures(source: PublishedSet, world: World) -> Iterator[Finding]:
    """Where what an earlier release stored is not what this one works out."""
    built = world.calibration.economy.rates.curve.discount(source.store.layout.maturities)
    if not np.abs(built / source.dataset.zero_coupon_price[0, 0].values - 1).max() < _SAME_CURVE:
        cause = "This release builds another curve from the run's inputs than the one that it stores."
        yield Finding(
            str(source.run), "", cause, "The deterministic value and the TVOG rest on the new one.", "warning"
        )
    wrong = [
        f"{name} {stored:+.3%} in place of {right:+z.3%}"
        for name, stored in source.initial_shock.items()
        if abs(stored - (right := world.initial_shock.get(name, 0.0))) > _SAME_SHOCK
    ]
    if wrong:
        cause = f"An earlier release stored wrong instant changes in this set: {', '.join(wrong)}."
        remedy = "A valuation applies the right ones, but an export holds the stored ones: run again for that."
        yield Finding(str(source.run), "initial_shock", cause, remedy, "warning")


def wrong_shocks(source: PublishedSet) -> list[Finding]:
    """Earlier releases let a change of the volatility adjustment move funds. Only such a set is worked out again."""
    if source.stress is None or not any(source.initial_shock.values()):
        return []
    recorded = json.loads(source.manifest.read_file(source.run, CALIBRATION))["stresses"][source.stress]
    if "volatility_adjustment" not in recorded["changes"]:
        return []
    return [finding for finding in recorded_world(source)[1] if finding.place == "initial_shock"]


def _concluded(product: Product, blocks: Sequence[Valued], world: World, engine: Engine, in_full: bool) -> Valuation:
    economy, valued = world.calibration.economy, Valued.joined(blocks)
    certain = value_block(product, certainty_equivalent(engine.layout, economy, engine.income_yield), in_full)
    paired = world.base.config.simulation.sampling == "antithetic"
    return Valuation(product, valued, certain, results(product, valued, certain, economy, paired))


def over_chunks(source: PublishedSet, work: Callable[[Scenarios], Any], compute: Compute) -> list[Any]:
    return compute.run(
        "value", [partial(_on_chunk, work, source.store, n, source.hashes_of(n)) for n in source.store.chunks]
    )


def _on_chunk(work: Callable[[Scenarios], Any], store: ScenarioStore, chunk: int, hashes: dict[str, str]) -> Any:
    return work(store.read(chunk, hashes))


@stage
def value(product: Product, source: PublishedSet, world: World, compute: Compute) -> Valuation:
    """Project the product on the stored scenarios, one dask task a chunk."""
    blocks = over_chunks(source, partial(value_block, product), compute)
    return _concluded(product, blocks, world, world.calibration.engine()[0], in_full=True)


def engine_for(calibration: Calibration, product: Product, maturities: Array | None = None) -> Engine:
    """On the run's own grid, so that the scenarios are the run's; but only what the product reads is made."""
    needs = product.needs
    needs.dates_in(calibration.engine()[0].layout)
    wanted = as_array(needs.maturities or (1.0,)) if maturities is None else maturities
    return Engine(calibration.economy, calibration.config.simulation.grid, needs.grid.times, wanted)


def value_in_memory(
    tables: Assumptions, world: World, compute: Compute, life: LifeShock | None = None, in_full: bool = False
) -> Valuation:
    product, settings = world.product(tables, life), world.base.config.simulation
    with blaming(tables.inputs.file, ""):
        engine = engine_for(world.calibration, product)
        sampler = make_sampler(engine, world.calibration.noise(engine), settings, compute)

        def block(start: int, stop: int) -> Valued:
            return value_block(product, sampler.simulate(start, stop), in_full)

        blocks = compute.run("value", [partial(block, *span) for span in spans(settings.scenarios)])
    return _concluded(product, blocks, world, engine, in_full)


def histogram(values: Array) -> dict[str, Array]:
    """The outermost thousandths are left off, so that they do not squeeze the rest."""
    low, high = np.quantile(values, [0.001, 0.999])
    counts, edges = np.histogram(
        values, 40, (low, high) if high - low > 1e-9 * (1 + abs(high)) else (low - 1, high + 1)
    )
    return {"edges": edges, "share": counts / len(values)}
