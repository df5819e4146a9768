"""A screen looks at many stored series at once, at every stored date, and gives one outcome for them all."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.validation.estimates import Moments
from scenarium.models.validation.results import Outcome, worst

SERIES = "series"

# Room for a skewness of about 6, at which a sample's mean and spread are both too low.
_SKEW_ROOM = 2.0
_MATCHING_ROOM = 1.5


@dataclass(frozen=True)
class Bands:
    """Ordinary ones, which hold under any sampling."""

    significance: float  # for one mean
    paired: bool  # an antithetic pair counts once
    rescaled: bool  # the set may have been moment matched

    def of(self, deviation: Array | float, count: int) -> Array:
        draws = max(count / (1 + self.paired), 2)
        limit = -stdtrit(draws - 1, self.significance / 2) / np.sqrt(draws)
        return np.asarray(deviation * limit * (1 + _SKEW_ROOM * limit))

    def matching(self, spread: Array) -> Array:
        """Matching turns plain means into means weighted by a deflated value, whose relative spread this is."""
        return _MATCHING_ROOM * spread * self.rescaled


class Screen(ABC):
    name: str

    @abstractmethod
    def values(self, scenarios: Scenarios) -> list[Array]:
        """Each has a row a scenario."""

    @abstractmethod
    def judge(self, moments: list[Moments], bands: Bands) -> Outcome: ...


@dataclass(frozen=True, eq=False)
class Gaps:
    """`allowed` is infinite where nothing can be tested. `describe` names the figure at a position."""

    gap: Array
    allowed: Array
    describe: Callable[..., str]

    def worst(self) -> tuple[float, str]:
        allowed = np.broadcast_to(self.allowed, self.gap.shape)
        gap = np.where(np.isinf(allowed), 0.0, self.gap)
        position, usage = worst(gap.ravel(), allowed.ravel())
        at = np.unravel_index(position, gap.shape)
        return usage, f"{self.describe(*at)}: {gap[at]:+z.3%}, allowed {allowed[at]:.3%}"


def judge_gaps(name: str, scope: str, *gaps: Gaps) -> Outcome:
    found = [each.worst() for each in gaps if each.gap.size and not np.isinf(each.allowed).all()]
    if not found:
        return Outcome.not_tested(SERIES, name, "The stored dates and maturities give nothing to compare.")
    usage, where = max(found, key=lambda pair: np.nan_to_num(pair[0], nan=np.inf))
    return Outcome.judged(SERIES, name, usage, f"{scope} Tightest: {where}.")
