"""The stage that makes scenarios and stores them, one dask task a chunk."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from scenarium.data_contracts.digests import source_digest
from scenarium.data_contracts.findings import InputError, blaming
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.names import store_name
from scenarium.data_contracts.runs.receipts import Receipt, this_environment
from scenarium.data_contracts.runs.store import ScenarioStore, chunk_rows
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.compute import Compute
from scenarium.tasks.progress import log, titled
from scenarium.tasks.simulation.sampling import Sampler, make_sampler
from scenarium.tasks.stage import stage
from scenarium.tasks.stressing.sets import StressedSet


@dataclass(frozen=True, eq=False)
class StoredSet:
    name: str  # its path in the run
    store: ScenarioStore
    metadata_hashes: dict[str, str]
    receipts: list[Receipt]
    change: dict[str, Any]  # the size of any adjustment
    shocks: Mapping[str, float] = field(default_factory=dict)  # as they were meant to be stored

    @property
    def other_environments(self) -> list[dict[str, Any]]:
        distinct = {str(receipt.environment): receipt.environment for receipt in self.receipts}
        return [environment for environment in distinct.values() if environment != this_environment()]

    @property
    def hashes(self) -> dict[str, str]:
        groups = (self.metadata_hashes, *(receipt.hashes for receipt in self.receipts))
        return {f"{self.name}/{name}": digest for group in groups for name, digest in group.items()}


@stage
def simulate(calibration: Calibration, work: Folder, progress: Folder, compute: Compute) -> StoredSet:
    """Simulate the scenarios and store them. A task writes its own chunk and returns only hashes."""
    return store_scenarios(calibration, work, progress, compute)


def store_scenarios(
    calibration: Calibration, work: Folder, progress: Folder, compute: Compute, stressed: StressedSet | None = None
) -> StoredSet:
    name = store_name(stressed.stress.name if stressed else None)
    labels = ({"stress": stressed.stress.name}, stressed.initial_shock) if stressed else ({}, {})
    inputs, count = calibration.market.inputs, calibration.config.simulation.scenarios
    with blaming(inputs.config_file.source, ""):
        engine, noise = calibration.engine()
        store = ScenarioStore(
            work / name, engine.layout, count, chunk_rows(engine.layout, count), calibration.config.simulation.dtype
        )
        store.require_room()
        metadata, sampler = (
            store.lay_out(inputs, *labels),
            make_sampler(engine, noise, calibration.config.simulation, compute),
        )
        jobs = [partial(_write_chunk, sampler, store, chunk, progress) for chunk in store.chunks]
        receipts = compute.run("simulate", jobs)
    if any(receipt.environment["source_digest"] != source_digest() for receipt in receipts):
        cause = "The cluster's workers run another version of Scenarium."
        raise InputError.at("", "--scheduler", cause, "Install the same one everywhere.")
    if resumed := sum(receipt.resumed for receipt in receipts):
        log.info("%-10s resumed: %d of %d chunks were already there", titled("simulate"), resumed, len(receipts))
    return StoredSet(name, store, metadata, receipts, sampler.change, labels[1])


def _write_chunk(sampler: Sampler, store: ScenarioStore, chunk: int, progress: Folder) -> Receipt:
    name = f"{store.folder.name}.{chunk}.json"
    receipt = Receipt.if_valid(progress, name, store.folder)
    if receipt is None:
        receipt = Receipt(store.write(chunk, sampler.simulate(*store.span(chunk))), this_environment())
        receipt.keep(progress, name)
    return receipt
