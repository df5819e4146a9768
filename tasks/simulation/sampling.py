"""What a run simulates from: the engine, its noise, and any adjustment, which needs a first pass over the whole set."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from scenarium.data_contracts.config.simulation import SimulationConfig
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.adjustments import Rescaling, deflated_values, resample
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import BLOCK, Noise, spans
from scenarium.models.validation.estimates import Estimate, Moments
from scenarium.models.validation.results import ROUNDING
from scenarium.tasks.compute import Compute

_PER_JOB = 4 * BLOCK


@dataclass(frozen=True, eq=False)
class Sampler:
    engine: Engine
    noise: Noise
    rescaling: Rescaling | None = None
    change: dict[str, Any] = field(default_factory=dict)  # the size of the adjustment, for the report

    def simulate(self, start: int, stop: int) -> Scenarios:
        scenarios = self.engine.simulate(self.noise, start, stop)
        return self.rescaling.apply(scenarios) if self.rescaling else scenarios


def make_sampler(engine: Engine, noise: Noise, settings: SimulationConfig, compute: Compute) -> Sampler:
    sampler = Sampler(engine, noise)

    def estimate(noise: Noise, with_bonds: bool) -> Estimate:
        first, *rest = compute.run(
            "adjust",
            [
                partial(_moments, sampler.engine, noise, with_bonds, *span)
                for span in spans(settings.scenarios, _PER_JOB)
            ],
        )
        return Estimate.of(sum(rest, first), [])

    def failing(noise: Noise) -> Array:
        found = estimate(noise, with_bonds=False)
        return np.asarray((np.abs(found.mean - 1) > found.ordinary_band + ROUNDING).any(axis=1))

    if settings.adjustment == "moment_matching":
        means = estimate(sampler.noise, with_bonds=True).mean
        change = {"largest_rescaling": np.abs(1 / means - 1).max(), "mean_rescaling": np.abs(1 / means - 1).mean()}
        return replace(sampler, rescaling=Rescaling(engine.economy, means), change=change)
    if settings.adjustment == "resampling":
        noise = resample(sampler.noise, sampler.engine.layout.times, failing)
        change = {"periods_redrawn": len(noise.redraws), "redraws": sum(tries for _, _, tries in noise.redraws)}
        return replace(sampler, noise=noise, change=change)
    return sampler


def _moments(engine: Engine, noise: Noise, with_bonds: bool, start: int, stop: int) -> Moments:
    values = deflated_values(engine.economy, engine.simulate(noise, start, stop), with_bonds)
    return Moments.of(values, noise.sampling == "antithetic")
