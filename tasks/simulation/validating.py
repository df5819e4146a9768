"""The stage that reads scenarios back and tests them, one dask task a chunk."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from scenarium.data_contracts.runs.store import ScenarioStore
from scenarium.models.balancing.choice import Choice
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import spans
from scenarium.models.validation.gate import Gate, Tally, Verdict
from scenarium.models.validation.martingales import DRIFT, MARTINGALE
from scenarium.models.validation.pool import pool_parts
from scenarium.models.validation.repricing import REPRICING
from scenarium.models.validation.results import START, Outcome
from scenarium.models.validation.screen import SERIES
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.storing import StoredSet
from scenarium.tasks.stage import stage

Jobs = list[Callable[[], Any]]


@stage
def validate(calibration: Calibration, stored: StoredSet, compute: Compute) -> Verdict:
    """Read the scenarios back from the store and put them through the gate."""
    return validate_stored(calibration, stored, compute)


def validate_stored(calibration: Calibration, stored: StoredSet, compute: Compute) -> Verdict:
    store, (engine, noise) = stored.store, calibration.engine()
    gate = calibration.gate(engine, noise)
    jobs: Jobs = [
        partial(_tally_chunk, gate, store, chunk, receipt.hashes) for chunk, receipt in enumerate(stored.receipts)
    ]
    others, parts = _unstored_sets(gate, store.scenarios, calibration.choice)
    results = compute.run("validate", [*parts, *others, *jobs])
    pool, auxiliary, tallies = results[: len(parts)], results[len(parts) : -len(jobs)], results[-len(jobs) :]
    method, matched = calibration.config.simulation.adjustment, []
    if method == "moment_matching":
        replicates = range(1, gate.thresholds.auxiliary_scramblings + 1)
        matched = compute.run("validate", [partial(gate.matched, store.scenarios, number) for number in replicates])
    verdict = gate.judge(tallies, auxiliary, matched, pool)
    verdict = replace(verdict, outcomes=[*_wrong_shocks(stored), *verdict.outcomes])
    if method == "none":
        return verdict
    # An adjustment must not hide a failing model, so the scenarios as they were before it have to pass too.
    before = gate.judge(_tallies_in_memory(gate, engine, store.scenarios, compute), auxiliary, (), pool).outcomes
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


def _unstored_sets(gate: Gate, count: int, choice: Choice | None) -> tuple[Jobs, Jobs]:
    """The sets whose spread gives the bands, and the parts of any pool."""
    if not choice or not (parts := pool_parts(choice)):
        return [partial(gate.auxiliary, count, replicate) for replicate in gate.replicates], []
    siblings: Jobs = [partial(gate.of_others, replace(gate.noise, members=each), 0, count) for each in choice.siblings]
    return siblings, [partial(gate.of_others, replace(gate.noise, members=None), *part) for part in parts]


def _wrong_shocks(stored: StoredSet) -> list[Outcome]:
    found = stored.store.initial_shocks(stored.metadata_hashes)
    constants = [
        Outcome(START, name, "failed", "It is not stored as the model gave it.")
        for name in stored.store.wrong_constants(stored.metadata_hashes)
    ]
    return constants + [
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


def _tally_chunk(gate: Gate, store: ScenarioStore, chunk: int, hashes: dict[str, str]) -> Tally:
    return gate.tally(store.read(chunk, hashes), store.span(chunk)[0])
