"""The stages that make scenarios and test them, one dask task a chunk."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from scenarium.data_contracts.calibration import Calibration
from scenarium.data_contracts.findings import InputError, blaming
from scenarium.data_contracts.inputs import source_digest
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.receipts import Receipt, this_environment
from scenarium.data_contracts.runs.store import ScenarioStore, chunk_rows, store_name
from scenarium.data_contracts.stresses.sets import StressedSet
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import spans
from scenarium.models.validation.gate import Gate, Tally, Verdict
from scenarium.models.validation.martingales import DRIFT, MARTINGALE
from scenarium.models.validation.repricing import REPRICING
from scenarium.models.validation.results import START, Outcome
from scenarium.models.validation.screen import SERIES
from scenarium.tasks.compute import Compute
from scenarium.tasks.sampling import Sampler, make_sampler
from scenarium.tasks.stage import log, stage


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
        log.info("%-10s resumed: %d of %d chunks were already there", "simulate", resumed, len(receipts))
    return StoredSet(name, store, metadata, receipts, sampler.change, labels[1])


@stage
def validate(calibration: Calibration, stored: StoredSet, compute: Compute) -> Verdict:
    """Read the scenarios back from the store and put them through the gate."""
    return validate_stored(calibration, stored, compute)


def validate_stored(calibration: Calibration, stored: StoredSet, compute: Compute) -> Verdict:
    store, (engine, noise) = stored.store, calibration.engine()
    gate = calibration.gate(engine, noise)
    jobs: list[Callable[[], Any]] = [
        partial(_tally_chunk, gate, store, chunk, receipt.hashes) for chunk, receipt in enumerate(stored.receipts)
    ]
    jobs += [partial(gate.auxiliary, store.scenarios, replicate) for replicate in gate.replicates]
    results = compute.run("validate", jobs)
    tallies, auxiliary = results[: len(store.chunks)], results[len(store.chunks) :]
    method, matched = calibration.config.simulation.adjustment, []
    if method == "moment_matching":
        replicates = range(1, gate.thresholds.auxiliary_scramblings + 1)
        matched = compute.run("validate", [partial(gate.matched, store.scenarios, number) for number in replicates])
    verdict = gate.judge(tallies, auxiliary, matched)
    verdict = replace(verdict, outcomes=[*_wrong_shocks(stored), *verdict.outcomes])
    if method == "none":
        return verdict
    # An adjustment must not hide a failing model, so the scenarios as they were before it have to pass too.
    before = gate.judge(_tallies_in_memory(gate, engine, store.scenarios, compute), auxiliary).outcomes
    unadjusted = [
        replace(
            outcome,
            family="unadjusted",
            name=outcome.name + ("" if outcome.family == MARTINGALE else f": {outcome.family}"),
        )
        for outcome in before
        if outcome.family in (MARTINGALE, DRIFT, REPRICING) or (outcome.family == SERIES and outcome.status == "failed")
    ]
    return replace(verdict, outcomes=verdict.outcomes + unadjusted, adjustment={"method": method} | stored.change)


def _wrong_shocks(stored: StoredSet) -> list[Outcome]:
    found = stored.store.initial_shocks(stored.metadata_hashes)
    return [
        Outcome(START, "Initial shocks", "failed", f"That of {name} is stored as {shock:g}, and should be {meant:g}.")
        for name, shock in found.items()
        if shock != (meant := stored.shocks.get(name, 0.0))
    ]


def validate_in_memory(gate: Gate, engine: Engine, scenarios: int, compute: Compute) -> Verdict:
    """For studies, which store nothing."""
    auxiliary = compute.run("validate", [partial(gate.auxiliary, scenarios, number) for number in gate.replicates])
    return gate.judge(_tallies_in_memory(gate, engine, scenarios, compute), auxiliary)


def _tallies_in_memory(gate: Gate, engine: Engine, scenarios: int, compute: Compute) -> list[Tally]:
    return compute.run("validate", [partial(_tally_block, gate, engine, *span) for span in spans(scenarios)])


def _tally_block(gate: Gate, engine: Engine, start: int, stop: int) -> Tally:
    return gate.tally(engine.simulate(gate.noise, start, stop), start)


def _write_chunk(sampler: Sampler, store: ScenarioStore, chunk: int, progress: Folder) -> Receipt:
    name = f"{store.folder.name}.{chunk}.json"
    receipt = Receipt.if_valid(progress, name, store.folder)
    if receipt is None:
        receipt = Receipt(store.write(chunk, sampler.simulate(*store.span(chunk))), this_environment())
        receipt.keep(progress, name)
    return receipt


def _tally_chunk(gate: Gate, store: ScenarioStore, chunk: int, hashes: dict[str, str]) -> Tally:
    return gate.tally(store.read(chunk, hashes), store.span(chunk)[0])
