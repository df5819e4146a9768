"""Projecting a product on scenarios: stored ones, or ones made in memory for the studies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.store import ScenarioStore
from scenarium.models.liabilities.decrements import LifeShock
from scenarium.models.liabilities.product import Product
from scenarium.models.liabilities.valuation import Valued, results, value_block
from scenarium.models.numerics import Array, as_array
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.certainty_equivalent import certainty_equivalent
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import spans
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.sampling import make_sampler
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.world import World


@dataclass(frozen=True, eq=False)
class Valuation:
    product: Product
    valued: Valued
    certain: Valued
    figures: dict[str, Any]


def concluded(product: Product, blocks: Sequence[Valued], world: World, engine: Engine, in_full: bool) -> Valuation:
    economy, valued = world.calibration.economy, Valued.joined(blocks)
    read = economy.brief_but(product.needs.credit)
    certain = value_block(product, certainty_equivalent(engine.layout, read, engine.income_yield), in_full)
    paired = world.base.config.simulation.sampling == "antithetic"
    return Valuation(product, valued, certain, results(product, valued, certain, economy, paired))


def over_chunks(source: PublishedSet, work: Callable[[Scenarios], Any], compute: Compute) -> list[Any]:
    return compute.run(
        "value", [partial(_on_chunk, work, source.store, n, source.hashes_of(n)) for n in source.store.chunks]
    )


def _on_chunk(work: Callable[[Scenarios], Any], store: ScenarioStore, chunk: int, hashes: dict[str, str]) -> Any:
    return work(store.read(chunk, hashes))


def engine_for(calibration: Calibration, product: Product, maturities: Array | None = None) -> Engine:
    """On the run's own grid, so that the scenarios are the run's; but only what the product reads is made."""
    needs = product.needs
    product.dates_in(calibration.engine()[0].layout)
    wanted = as_array(needs.maturities or (1.0,)) if maturities is None else maturities
    economy = calibration.economy.brief_but(needs.credit)
    return Engine(economy, calibration.config.simulation.grid, needs.grid.times, wanted)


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
    return concluded(product, blocks, world, engine, in_full)
