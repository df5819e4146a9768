"""The stage that simulates a pool, keeps its features, and chooses a balanced set from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from scenarium.data_contracts.findings import Finding, blaming
from scenarium.models.balancing.choice import pool_multiple
from scenarium.models.balancing.features import Features
from scenarium.models.balancing.halving import choose
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import BLOCK, Noise, spans
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.compute import Compute
from scenarium.tasks.stage import stage

_PER_JOB = 8 * BLOCK
# A user's own figure counts for about as much as all of an asset's yearly values.
_OWN_WEIGHT = 8.0


@dataclass(frozen=True, eq=False)
class OwnFeatures:
    """A product's present values, by (scenario, figure), and the engine that makes what it reads."""

    engine: Engine
    values: Callable[[Scenarios], Array]


@stage
def balance(calibration: Calibration, own: Sequence[OwnFeatures], compute: Compute) -> Calibration:
    """Choose the scenarios whose averages are their pool's."""
    settings = calibration.config.simulation
    multiple = pool_multiple(settings.scenarios, settings.pool)
    if multiple == 1:
        return _noted(calibration, multiple)
    with blaming(calibration.market.inputs.config_file.source, ""):
        features = Features(calibration.economy, settings.grid, [each.quotes for each in calibration.pricings.values()])
        engine = Engine(calibration.economy.brief, settings.grid, features.times, features.maturities)
        sources, pool = [OwnFeatures(engine, features.values), *own], replace(calibration.noise(engine), members=None)
        jobs = [partial(_features_of, sources, pool, *span) for span in spans(multiple * settings.scenarios, _PER_JOB)]
        found = compute.run("balance", jobs)
    blocks, standard = [block for block, _ in found], found[0][1]
    del found
    weights = np.r_[features.weights(standard), np.full(blocks[0].shape[1] - standard, _OWN_WEIGHT)]
    choice = choose(blocks, weights, settings.scenarios, settings.seed, partial(compute.run, "balance"))
    return _noted(replace(calibration, choice=choice), multiple)


def _noted(calibration: Calibration, multiple: int) -> Calibration:
    wanted, notes = calibration.config.simulation.pool, calibration.notes
    if multiple < wanted:
        cause = f"The pool is {multiple} times the scenario count, not {wanted}, so that it fits in memory."
        cause += " The set is then plain Sobol points." * (multiple == 1)
        notes += (Finding(calibration.market.inputs.config_file.source, "simulation.pool", cause, "", "note"),)
    return replace(calibration, notes=notes)


def _features_of(sources: Sequence[OwnFeatures], pool: Noise, start: int, stop: int) -> tuple[np.ndarray, int]:
    """With the number of standard features, which come first."""
    rows = []
    for first in range(start, stop, BLOCK):
        normals = pool.block(first // BLOCK)
        # An engine overwrites its normals.
        runs = (each.engine.run(normals if each is sources[-1] else normals.copy()) for each in sources)
        parts = [each.values(scenarios) for each, scenarios in zip(sources, runs, strict=True)]
        with np.errstate(over="ignore"):  # the choice passes over what is not finite
            rows.append(np.ascontiguousarray(np.hstack(parts, dtype=np.float32)[: stop - first]))
    return np.concatenate(rows), parts[0].shape[1]
