"""A multiplier on the forwards' volatilities: constant in time between quoted expiries, linear in the term to reset."""

from dataclasses import dataclass

import numpy as np

from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, Indices, as_array
from scenarium.models.parameters import Parameter

SURFACE = Parameter("surface", valid=(0, 100), bounds=(0.05, 5), starts=(1, 1), may_be_list=True, default=1.0)
# Years to reset. The multiplier is flat beyond the last.
TERMS = as_array([0, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30])


@dataclass(frozen=True, eq=False)
class VolatilitySurface:
    """`left` is always by (time, forward): the years to each forward's reset."""

    values: tuple[float, ...]  # period by period, one for each of the terms
    breaks: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.values) != (needed := self.periods * len(TERMS)):
            raise ModelError(
                f"surface lists {len(self.values)} values, but needs {needed}.",
                f"Give {len(TERMS)} values, one for each term, for each of the {self.periods} periods that the quoted "
                "expiries make.",
                "parameters.surface",
            )

    @property
    def periods(self) -> int:
        return len(self.breaks) + 1

    def period_of(self, times: Array) -> Indices:
        return np.searchsorted(self.breaks, times, side="right")

    def at(self, times: Array, left: Array) -> Array:
        below, beyond = _between_terms(left)
        values, position = as_array(self.values), self.period_of(times)[:, None] * len(TERMS) + below
        return values[position] * (1 - beyond) + values[position + 1] * beyond

    def by_period(self, left: Array) -> Array:
        """By (period, time, forward)."""
        return np.array([np.interp(left, TERMS, row) for row in np.reshape(self.values, (self.periods, -1))])

    def time_shares(self, edges: Array) -> Array:
        """By (period, interval): the share of each interval that lies in the period."""
        ends = np.clip(as_array([0.0, *self.breaks, np.inf])[:, None], edges[:-1], edges[1:])
        return np.diff(ends, axis=0) / np.diff(edges)

    def pull_back(self, slopes: Array, times: Array, left: Array) -> Array:
        """From slopes in the multiplier's log, by (time, figure, forward), to slopes by (figure, value)."""
        below, beyond = _between_terms(left)
        unit = np.eye(len(TERMS))
        hats = unit[below] * (1 - beyond[..., None]) + unit[below + 1] * beyond[..., None]
        by_time = slopes @ (hats / np.maximum(self.at(times, left), 1e-12)[..., None])
        period = self.period_of(times)
        return np.hstack([by_time[period == number].sum(axis=0) for number in range(self.periods)])


def _between_terms(left: Array) -> tuple[Indices, Array]:
    """The term at or below, and the share of the way to the next."""
    position = np.interp(left, TERMS, np.arange(len(TERMS)))
    below = np.minimum(position.astype(np.intp), len(TERMS) - 2)
    return below, position - below
