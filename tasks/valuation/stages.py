"""The stages of a valuation."""

from dataclasses import replace
from functools import partial

from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.models.liabilities.product import Product
from scenarium.models.liabilities.valuation import Valued, value_block
from scenarium.tasks.compute import Compute
from scenarium.tasks.stage import stage
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.products.cut_off import cut_off
from scenarium.tasks.valuation.projection import Valuation, concluded, over_chunks
from scenarium.tasks.valuation.sampling_error import SamplingErrors, sampling_errors
from scenarium.tasks.valuation.world import World


@stage
def check_product(inputs: ProductInputs, world: World) -> tuple[Assumptions, Product]:
    """Hold the product's tables to their contracts, and the scenarios to what it needs."""
    tables = Assumptions(inputs)
    product = world.product(tables)
    with blaming(inputs.file, ""):
        product.dates_in(world.calibration.engine()[0].layout)
    inputs.findings.extend(cut_off(tables, product, world.basis(), world.calibration))
    return tables, product


@stage
def value(product: Product, source: PublishedSet, world: World, compute: Compute) -> Valuation:
    """Project the product on the stored scenarios, one dask task a chunk."""
    blocks = over_chunks(source, partial(value_block, product), compute)
    return concluded(product, blocks, world, world.calibration.engine()[0], in_full=True)


@stage
def find_errors(
    tables: Assumptions, found: Valuation, source: PublishedSet, world: World, compute: Compute
) -> SamplingErrors:
    """Measure the sampling errors and, under a stress, the difference from the base."""
    base = None
    if world.stressed:
        work = partial(value_block, world.unstressed.product(tables), in_full=False)
        base = Valued.joined(over_chunks(replace(source, stress=None), work, compute))
    with blaming(tables.inputs.file, ""):
        return sampling_errors(tables, world, found.product, found.valued, base, compute)
