"""Sets that could as well have been a run's, and the error that their spread gives to a mean."""

from dataclasses import dataclass, replace

import numpy as np

from scenarium.data_contracts.config.simulation import SimulationConfig
from scenarium.models.balancing.choice import Choice
from scenarium.models.numerics import Array, Indices
from scenarium.models.simulation.noise import Noise

_SETS, _FEWEST_SIBLINGS, _POOL_BLOCKS = 16, 7, 8
_MOST_SCENARIOS = 2000
# Sobol's error falls a little faster than the root rule's 0.5.
_SOBOL_RATE = 0.55


@dataclass(frozen=True, eq=False)
class Replicate:
    scenarios: int
    number: int = 0
    members: Indices | None = None  # of a balanced run's pool

    def noise(self, own: Noise) -> Noise:
        if self.members is not None:
            return replace(own, members=self.members)
        sampling = "sobol" if own.is_quasi_random else own.sampling
        return replace(own, sampling=sampling, replicate=self.number, members=None)


@dataclass(frozen=True, eq=False)
class Spread:
    """One source of error: the deviation among the means of these sets, times `scale`."""

    replicates: list[Replicate]
    scale: float
    description: str

    def variance(self, means: Array) -> float:
        return float(self.scale**2 * means.var(ddof=1))


def spreads_for(settings: SimulationConfig, choice: Choice | None) -> list[Spread]:
    """There are none where the ordinary error serves.

    The run's own set is always among them. A freak scenario in it then widens its band, and 1.96 errors cover nearly
    95 % although the spread comes from few sets.
    """
    if settings.sampling in ("pseudo", "antithetic") and settings.adjustment != "moment_matching":
        return []
    if choice and len(choice.siblings) >= _FEWEST_SIBLINGS:
        return [_siblings(choice), _pool(choice)]
    return [_independent(settings)]


def _independent(settings: SimulationConfig) -> Spread:
    count, is_sobol = min(settings.scenarios, _MOST_SCENARIOS), settings.sampling in ("sobol", "balanced")
    kind = "scramblings of the Sobol points" if is_sobol else "independent sets"
    text = f"the spread among {_SETS} {kind}, of {count:,} scenarios each"
    if count < settings.scenarios:
        text += f", scaled to {settings.scenarios:,} by the root rule" + ", which errs wide" * is_sobol
    if settings.sampling == "balanced":
        text += " (the pool has too few sibling sets, so the gain from balancing is left out)"
    return Spread([Replicate(count, number) for number in range(_SETS)], (count / settings.scenarios) ** 0.5, text)


def _siblings(choice: Choice) -> Spread:
    sets = [Replicate(len(members), members=members) for members in choice.sets[:_SETS]]
    text = f"the spread among {len(sets)} balanced sets that could as well have been chosen from the pool"
    # They are drawn without replacement.
    return Spread(sets, (1 - 1 / choice.multiple) ** 0.5, text)


def _pool(choice: Choice) -> Spread:
    # A run of Sobol points is even only if its length is a power of two.
    size = 1 << (min(choice.pool_size // _POOL_BLOCKS, _MOST_SCENARIOS).bit_length() - 1)
    blocks = [Replicate(size, members=members) for members in np.arange(_POOL_BLOCKS * size).reshape(-1, size)]
    text = f"the pool's own error, scaled from {_POOL_BLOCKS} of its blocks of {size:,} scenarios"
    return Spread(blocks, (size / choice.pool_size) ** _SOBOL_RATE, text)
