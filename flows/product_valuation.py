"""`scenarium value`: one product on one set of a run. The run is only read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.data_contracts.runs.records import Record
from scenarium.data_contracts.runs.valuations import KeptValuation
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.stage import as_task, recorded_flow_run
from scenarium.tasks.valuation.horizons import values_at_horizons
from scenarium.tasks.valuation.keeping import ValuationResult, identity_of, keep
from scenarium.tasks.valuation.products.grouping import grouping_warnings
from scenarium.tasks.valuation.record import valuation_record
from scenarium.tasks.valuation.recorded_world import recorded_world
from scenarium.tasks.valuation.stages import check_product, find_errors, value
from scenarium.tasks.valuation.suitability import economy_named, mismatches, require_deflator, require_finite


@dataclass(frozen=True)
class ValuationRequest:
    run: Folder
    stress: str | None
    real_world: Folder | None
    allow_rejected: bool
    product: Path
    overrides: Sequence[str]  # of the product's keys
    out: Folder
    compute: Compute
    currency: str | None = None


def run_valuation(request: ValuationRequest) -> ValuationResult:
    source = PublishedSet.of(request.run, request.stress, request.allow_rejected)
    inputs = as_task("ingest", lambda: read_product(request.product, source.manifest.valuation_date, request.overrides))
    futures = PublishedSet.of(request.real_world, None, request.allow_rejected) if request.real_world else None
    code = economy_named(request.currency, source)
    identity = identity_of(inputs, source, futures, code)
    kept = KeptValuation(request.out, identity)
    reused = (record := kept.results()) is not None
    if record is None:
        record = _valued(inputs, source, futures, code, request.compute) | {"settings": identity["settings"]}
        as_task("publish", lambda: keep(kept, inputs, record, str(source.run)))
    head = kept.record(source.manifest.identity(), inputs.file, recorded_flow_run())
    return ValuationResult.of(record, kept, reused, head)


def _valued(
    inputs: ProductInputs, source: PublishedSet, futures: PublishedSet | None, code: str | None, compute: Compute
) -> Record:
    require_deflator(source)
    world, findings = recorded_world(source)
    world = replace(world, code=code)
    tables, product = check_product(inputs, world)
    findings += mismatches(inputs, source, world)
    found = value(product, source, world, compute)
    require_finite(found, source)
    findings += grouping_warnings(found.figures, inputs)
    errors = find_errors(tables, found, source, world, compute)
    later = values_at_horizons(product, inputs, world.calibration.economy, source, futures, compute)
    return valuation_record(inputs, source, world, found, errors, later, findings)
