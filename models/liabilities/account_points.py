"""Accounts as they are projected: model points, each with its exits and premiums step by step.

No age, duration or term is averaged. In each step a point takes the mean of its rows' own rates of death, lapse and
maturity, weighted by what they would hold if the fund stood still. A point of one row is that row exactly.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scenarium.models.liabilities.account_rows import AccountRows
from scenarium.models.liabilities.decrements import per_step
from scenarium.models.numerics import Array, Indices, inlined, kernel
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.noise import spans

# The columns of a schedule. On a date some mature and the others pay their premium; the rest is of the step from it.
MATURING, PREMIUM, POLICIES, DEATHS, LAPSES, YEARLY_LAPSES = range(6)
_MOST_CELLS = 2_000_000  # points times dates, held at once
_ON_A_DATE = 1e-9  # of a step


class Points(NamedTuple):
    amounts: Array  # by point: the account, the guarantee, that on death, and the ratchet's base
    shares: Array  # by (point, asset)
    schedules: Array  # by (point, date, column); premiums and policies are for each unit still in force
    ends: Indices  # each point's last date
    annuities: Array  # by (point, year after the term): the share of annuitants still alive
    survival: Array  # by (point, year from today): in proportion to those alive, for an annuity taken early


class Exits(NamedTuple):
    """Yearly rates by (kind of life, year to come), and each row's kind."""

    deaths: Array
    death_kinds: Indices
    lapses: Array
    lapse_kinds: Indices


@dataclass(frozen=True, eq=False)
class Book:
    rows: AccountRows
    edges: Indices  # where each point starts, and where the last one ends
    exits: Exits
    grid: Grid
    annuity_years: int = 0

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def is_small(self) -> bool:
        return len(self) * (self.grid.steps + 1) <= _MOST_CELLS

    def parts(self) -> Iterator[Points]:
        """A large book is laid out again each time, a part at a time."""
        if self.is_small:
            yield self._whole
        else:
            yield from (self._between(*span) for span in spans(len(self), _MOST_CELLS // (self.grid.steps + 1)))

    @cached_property
    def _whole(self) -> Points:
        return self._between(0, len(self))

    def _between(self, start: int, stop: int) -> Points:
        span, edges = slice(self.edges[start], self.edges[stop]), self.edges[start : stop + 1] - self.edges[start]
        rows, exits, count = self.rows.at(span), self.exits, self.grid.steps_per_year
        dates = rows.term * count
        dates = np.where(np.abs(dates - dates.round()) < _ON_A_DATE, dates.round(), dates)
        # An empty account may still hold a guarantee.
        weights = np.where(rows.account > 0, rows.account, 1e-6 * rows.sizes)
        schedules, annuities = _schedules(
            edges,
            np.column_stack([weights, rows.count, rows.regular_premium, rows.premium_years, dates]),
            exits._replace(death_kinds=exits.death_kinds[span], lapse_kinds=exits.lapse_kinds[span]),
            per_step(exits.deaths, count),
            self.grid.steps,
            count,
            self.annuity_years,
        )
        amounts = np.column_stack([rows.account, rows.guaranteed, rows.death_guaranteed, rows.ratchet_base])
        sizes = weights + rows.premiums_to_come / 2
        sizes /= np.add.reduceat(sizes, edges[:-1]).repeat(np.diff(edges))
        return Points(
            np.add.reduceat(amounts, edges[:-1]),
            np.add.reduceat(rows.shares * sizes[:, None], edges[:-1]),
            schedules,
            np.maximum.reduceat(np.ceil(dates).astype(np.intp), edges[:-1]),
            annuities,
            _survival(edges, weights, exits.deaths, exits.death_kinds[span], self.annuity_years > 0),
        )


@kernel
def _survival(edges: Indices, weights: Array, deaths: Array, kinds: Indices, is_needed: bool) -> Array:
    alive = np.ones((len(edges) - 1, deaths.shape[1] + 1))
    for point in range(len(alive) if is_needed else 0):
        alive[point] = 0.0
        for row in range(edges[point], edges[point + 1]):
            left = weights[row]
            alive[point, 0] += left
            for year in range(deaths.shape[1]):
                left *= 1 - deaths[kinds[row], year]
                alive[point, year + 1] += left
    return alive


@inlined
def _weigh_in(means: Array, totals: Array, date: int, column: int, weight: float, value: float) -> None:
    """A running mean, which leaves a lone value as it is."""
    weight += 1e-300
    totals[date, column] += weight
    means[date, column] += weight / totals[date, column] * (value - means[date, column])


@kernel
def _schedules(
    edges: Indices, rows: Array, exits: Exits, deaths: Array, steps: int, per_year: int, annuity_years: int
) -> tuple[Array, Array]:
    """A term between two dates is shared between them, so that its value is linear between theirs."""
    points, steady = len(edges) - 1, 1 - (1 - exits.lapses) ** (1 / per_year)
    schedules, annuities = np.zeros((points, steps + 1, YEARLY_LAPSES + 1)), np.zeros((points, annuity_years))
    totals = np.empty((steps + 1, YEARLY_LAPSES + 1))
    for point in range(points):
        means, held, retiring = schedules[point], 0.0, 0.0
        totals[:] = 0.0
        for row in range(edges[point], edges[point + 1]):
            balance, count, premium, premium_years, end = rows[row]
            life, lapsing, staying = exits.death_kinds[row], exits.lapse_kinds[row], 1.0
            held += balance
            for date in range(steps + 1):
                year, maturing = date // per_year, min(max(date + 1 - end, 0.0), 1.0)
                _weigh_in(means, totals, date, MATURING, staying * balance, maturing)
                if maturing == 1:
                    break
                staying *= 1 - maturing
                if date % per_year == 0:
                    paid = premium if year < premium_years else 0.0
                    _weigh_in(means, totals, date, PREMIUM, staying * balance, paid / balance)
                    balance += paid
                _weigh_in(means, totals, date, POLICIES, staying * balance, count / balance)
                _weigh_in(means, totals, date, DEATHS, staying * balance, deaths[life, year])
                staying *= 1 - deaths[life, year]
                _weigh_in(means, totals, date, LAPSES, staying * balance, steady[lapsing, year])
                _weigh_in(means, totals, date, YEARLY_LAPSES, staying * balance, exits.lapses[lapsing, year])
                staying *= 1 - steady[lapsing, year]
            weight, alive = staying * balance + 1e-300, 1.0
            retiring += weight
            for year in range(annuity_years):
                alive *= 1 - exits.deaths[life, int(end) // per_year + year]
                annuities[point, year] += weight / retiring * (alive - annuities[point, year])
        for date in range(steps + 1):  # so far, these two are for each unit held
            means[date, PREMIUM] *= held
            held += means[date, PREMIUM]
            means[date, POLICIES] *= held
    return schedules, annuities
