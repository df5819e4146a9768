"""Paths of the migration model: the premium by its exact step, prices from tables, transitions by uniformisation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from scenarium.models.credit.migration_jumps import Jumps
from scenarium.models.credit.model import CreditPaths, CreditSimulator
from scenarium.models.credit.survival import Collocation, product
from scenarium.models.numerics import SAME_TIME, Array, Indices, inlined, kernel
from scenarium.models.rates.cir_paths import _Factor
from scenarium.models.rates.model import Bonds
from scenarium.models.scenario_set import substeps
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.scenario_set.streams import private_streams

# Prices are tabulated at even steps and read by cubics: four products a price, where the collocation's points take 24.
_CELLS = 64
_DATES_AT_ONCE = 12  # their tables stay in the cache, while each path is written in one stretch


class MigrationSimulator(CreditSimulator):
    def __init__(
        self,
        name: str,
        grid: Grid,
        requests: Sequence[Bonds],
        collocation: Collocation,
        generators: Sequence[Array],
        breaks: Array,
        recovery: float,
        liquidity_factor: Callable[[Array], Array],
    ) -> None:
        """`generators` hold up to each break, and then after the last."""
        self.grid, self.requests, self.collocation, self.breaks = grid, requests, collocation, breaks
        self.substeps, self._bridging = substeps.substeps(grid), substeps.bridging_count(grid, 1)
        self.factor = _Factor(collocation.premium, grid.step / self.substeps)
        self.streams = private_streams(name, self._bridging + self.substeps * self.factor.private_count)
        self.liquidity, self.states = liquidity_factor(grid.times), len(generators[0])
        self.jumps = Jumps(generators)
        self.spacing = _spacing(collocation)
        self.tables = self._tabulate([generator[:-1, :-1] for generator in generators], recovery, liquidity_factor)

    def _tabulate(
        self, lives: list[Array], recovery: float, liquidity_factor: Callable[[Array], Array]
    ) -> list[tuple[Array, Indices]]:
        """For each request: V / P by (row, knot, state x maturity), and each date's row."""
        if not self.requests:
            return []
        # After the last break, prices no longer depend on the date.
        last = self.breaks.max(initial=0)
        dates = [np.unique(np.minimum(self.grid.times[r.steps], last), return_inverse=True) for r in self.requests]
        ends = [times[:, None] + bonds.maturities for (times, _), bonds in zip(dates, self.requests, strict=True)]
        starts = [np.repeat(times, end.shape[1]) for (times, _), end in zip(dates, ends, strict=True)]
        survival, columns = self.collocation.survival(
            lives, self.breaks, np.concatenate(starts), np.concatenate([end.ravel() for end in ends])
        )
        knots = self.spacing * np.arange(int(self.collocation.top / self.spacing + 1e-9) + 1, dtype=np.float64)
        reading, tables = self.collocation.interpolation(knots), []
        for (times, rows), end in zip(dates, ends, strict=True):
            own, columns = columns[: end.size], columns[end.size :]
            table = np.zeros((len(times), len(knots), self.states, end.shape[1]))
            for rating, at_points in enumerate(np.split(survival[:, own], self.states - 1)):
                table[:, :, rating] = product(reading, at_points).reshape(len(knots), *end.shape).transpose(1, 0, 2)
            table *= 1 - recovery
            table += recovery
            table *= (liquidity_factor(end) / liquidity_factor(times)[:, None])[:, None, None]
            tables.append((table.reshape(len(times), len(knots), self.states * end.shape[1]), rows))
        return tables

    def run(self, driver: Array, own: Array) -> "MigrationPaths":
        fine = substeps.refine(driver[None], own, self.substeps)[0]
        private = substeps.in_time_order(own[self._bridging :], self.substeps)
        premium = self.factor.run(fine, private)
        return MigrationPaths(self, premium[:: self.substeps], self.factor.integral(premium))


def _spacing(collocation: Collocation) -> float:
    """Today's premium is made a knot, so that paths start on today's prices to the last digits."""
    widest, today = collocation.top / _CELLS, collocation.initial
    return today / math.ceil(today / widest) if today > widest / 2 else widest


@dataclass(frozen=True, eq=False)
class MigrationPaths(CreditPaths):
    simulator: MigrationSimulator
    premium: Array  # by (step, path)
    integral: Array  # of the premium, by (substep, path)

    def price_ratios(self, request: int, states: Sequence[int] | None = None) -> Array:
        simulator, bonds = self.simulator, self.simulator.requests[request]
        count = len(bonds.maturities)
        chosen = np.arange(simulator.states)[slice(None) if states is None else list(states)]
        offsets, width = (chosen[:1], len(chosen) * count) if states is None else (chosen * count, count)
        ratios = _read_tables(*simulator.tables[request], self._cells(bonds.steps), offsets, width)
        return ratios.reshape(*ratios.shape[:2], len(chosen), count)

    def pool_ratios(self, request: int, shares: Array) -> Array:
        """V / P by (path, date, maturity) of a pool with these shares by (path, date, state)."""
        cells = self._cells(self.simulator.requests[request].steps)
        return _read_pool(*self.simulator.tables[request], cells, shares)

    def transitions(self, steps: Indices, states: Sequence[int] | None = None) -> Array:
        return self.simulator.jumps.transitions(*self._stretches(np.asarray(steps)), states)

    def liquidity_factor(self, steps: Indices) -> Array:
        return np.tile(self.simulator.liquidity[steps], (self.premium.shape[1], 1))

    def _cells(self, steps: Indices) -> Array:
        collocation, cells = self.simulator.collocation, self.premium[steps]
        cells /= cells + collocation.bend
        cells *= 1 / self.simulator.spacing
        # A premium beyond the collocation's range, which has a chance of 1e-9, is priced at its top.
        return np.minimum(cells, collocation.top / self.simulator.spacing, out=cells)

    def _stretches(self, steps: Indices) -> tuple[Indices, Indices, Array]:
        """Periods cut at the breaks: where each date's stretches end, their pieces, and the integral at the cuts."""
        simulator, times = self.simulator, self.simulator.grid.times[steps]
        breaks = simulator.breaks
        apart = np.abs(breaks[:, None] - times).min(axis=1) > SAME_TIME
        cuts = np.sort(np.r_[times, breaks[apart & (breaks > times[0]) & (breaks < times[-1])]])
        position = np.round(cuts / simulator.factor.step, 6)
        left = position.astype(np.intp)
        integrals = self.integral[left]
        for cut in np.flatnonzero(position > left):
            integrals[cut] += (position[cut] - left[cut]) * (self.integral[left[cut] + 1] - integrals[cut])
        return np.searchsorted(cuts, times), np.searchsorted(breaks, (cuts[:-1] + cuts[1:]) / 2), integrals


@inlined
def _cubic(cell: float, knots: int) -> tuple[int, float, float, float, float]:
    """The first of the four nearest knots, and their weights."""
    knot = min(max(int(cell) - 1, 0), knots - 4)
    u = cell - knot
    lower, upper = u * (u - 1), (u - 2) * (u - 3)
    return knot, upper * (1 - u) * (1 / 6), upper * u * 0.5, lower * (3 - u) * 0.5, lower * (u - 2) * (1 / 6)


@kernel
def _read_tables(table: Array, rows: Indices, cells: Array, offsets: Indices, width: int) -> Array:
    """By (path, date, column): `width` columns from each offset."""
    dates, paths = cells.shape
    ratios = np.empty((paths, dates, len(offsets) * width))
    for first in range(0, dates, _DATES_AT_ONCE):
        for path in range(paths):
            for date in range(first, min(first + _DATES_AT_ONCE, dates)):
                row, (knot, a, b, c, d) = rows[date], _cubic(cells[date, path], table.shape[1])
                for span in range(len(offsets)):
                    # Unsigned indices need no test for wrapping round, so the loop is vectorised.
                    source, target = np.uintp(offsets[span]), np.uintp(span * width)
                    for column in range(np.uintp(width)):
                        at = source + column
                        lower = a * table[row, knot, at] + b * table[row, knot + 1, at]
                        upper = c * table[row, knot + 2, at] + d * table[row, knot + 3, at]
                        ratios[path, date, target + column] = lower + upper
    return ratios


@kernel
def _read_pool(table: Array, rows: Indices, cells: Array, shares: Array) -> Array:
    paths, dates, states = shares.shape
    count = table.shape[2] // states
    ratios, by_state = np.empty((paths, dates, count)), np.empty(table.shape[2])
    for first in range(0, dates, _DATES_AT_ONCE):
        for path in range(paths):
            for date in range(first, min(first + _DATES_AT_ONCE, dates)):
                row, (knot, a, b, c, d) = rows[date], _cubic(cells[date, path], table.shape[1])
                for at in range(len(by_state)):
                    lower = a * table[row, knot, at] + b * table[row, knot + 1, at]
                    by_state[at] = lower + (c * table[row, knot + 2, at] + d * table[row, knot + 3, at])
                for maturity in range(count):
                    total = 0.0
                    for state in range(states):
                        total += shares[path, date, state] * by_state[np.uintp(state * count + maturity)]
                    ratios[path, date, maturity] = total
    return ratios
