"""Error bands for a balanced set, and the test of its model on the whole pool."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from scenarium.models.balancing.choice import Choice
from scenarium.models.simulation.noise import BLOCK, spans
from scenarium.models.validation.estimates import Estimate, Moments
from scenarium.models.validation.results import Outcome

POOL = "pool"

_FEWEST_PARTS, _FEWEST_SIBLINGS = 15, 7
# The parts of a Sobol sequence offset each other, so its mean is nearer the truth than their spread suggests.
_OFFSETTING = 0.8


def pool_parts(choice: Choice | None) -> list[tuple[int, int]]:
    """Runs of a power of two, each a Sobol set of its own. None where the pool or the siblings are too few to go by."""
    if choice is None or len(choice.siblings) < _FEWEST_SIBLINGS or choice.pool_size < _FEWEST_PARTS * BLOCK:
        return []
    return spans(choice.pool_size, 2 ** int(np.log2(choice.pool_size / _FEWEST_PARTS)))


def pool_estimate(parts: Sequence[Moments]) -> Estimate:
    whole, full = sum(parts[1:], parts[0]), [part.mean for part in parts if part.count == parts[0].count]
    error = np.std(full, axis=0, ddof=1) * np.sqrt(parts[0].count / whole.count)
    return Estimate(whole.count, whole.mean, error, whole.deviation / np.sqrt(whole.count), len(full) - 1)


def with_pool_error(among_siblings: Estimate, siblings: Sequence[Moments], pool: Estimate) -> Estimate:
    """Siblings share the first halvings and the pool, so their spread shows the error of neither."""
    shared = np.mean([sibling.mean for sibling in siblings], axis=0) - pool.mean
    return replace(among_siblings, error=np.sqrt(among_siblings.error**2 + shared**2 + (_OFFSETTING * pool.error) ** 2))


def summarised(outcomes: Sequence[Outcome], scenarios: int) -> Iterator[Outcome]:
    """Each failure, or else one row for all."""
    ran = [outcome for outcome in outcomes if outcome.usage is not None]
    failed = [outcome for outcome in ran if outcome.status == "failed"]
    for outcome in failed:
        yield replace(outcome, family=POOL, name=f"{outcome.name}: {outcome.family}", data={})
    if ran and not failed:
        tightest = max(ran, key=lambda outcome: outcome.usage or 0)
        finding = (
            f"On {scenarios:,} scenarios. Nearest its limit is {tightest.name} ({tightest.family}). {tightest.finding}"
        )
        yield Outcome(POOL, f"All {len(ran)} tests of means", "passed", finding, tightest.usage)
