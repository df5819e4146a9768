"""Simulation of annual forward rates under the spot measure, with every deflated bond an exact martingale.

With G(j) = 1 + the forward of year j, and R(j) = G(j) over its value today, the bond maturing at T in year j is
P(t,T) / P(t,j+1) = P(0,T) / P(0,j+1) x (1 + (j + 1 - T) (R(j) - 1)). That is linear in the forward, and so free of
arbitrage. A forward keeps moving until its year ends, which gives short rates their volatility between resets.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import SAME_TIME, Array, Indices, inlined, kernel
from scenarium.models.rates.model import Bonds, RatesPaths, RatesSimulator
from scenarium.models.scenario_set import substeps
from scenarium.models.scenario_set.scenarios import Grid

# A substep's standard deviation is held to these shares of a forward plus the shift, and of a deflated bond. They bind
# only where volatility has exploded, and there keep a step from jumping below the shift. Bonds stay martingales.
_WIDEST_STEP, _WIDEST_BOND_STEP = 0.25, 0.4


@dataclass(frozen=True, eq=False)
class ForwardDynamics:
    """Loadings are for one substep, so they hold the square root of its length."""

    growth: Array  # G today
    shift: float
    elasticity: float
    loadings: Array  # by (substep, forward, factor): normal volatility at today's level
    volatility_loadings: Array  # by (substep, forward, 2), on the first and the last driver; empty without a smile


def forward_count(grid: Grid, requests: Sequence[Bonds]) -> int:
    return int(grid.years + max(bonds.maturities.max() for bonds in requests) + SAME_TIME) + 1


class ForwardSimulator(RatesSimulator):
    def __init__(
        self, curve: Curve, dynamics: ForwardDynamics, drivers: int, grid: Grid, requests: Sequence[Bonds]
    ) -> None:
        self.dynamics, self.grid, self.requests = dynamics, grid, requests
        self.private_count = substeps.bridging_count(grid, drivers)
        self.log_discounts, self.forwards = np.log(curve.discount(grid.times)), curve.forward(grid.times)
        self.year_left = 1 - np.arange(grid.steps + 1) % grid.steps_per_year / grid.steps_per_year
        self.bond_terms = []
        for bonds in requests:
            ends = grid.times[bonds.steps, None] + bonds.maturities
            years = np.floor(ends + SAME_TIME).astype(np.intp)
            today = curve.discount(ends) / curve.discount(grid.times[bonds.steps, None])
            self.bond_terms.append((years, years + 1 - ends, today))

    def run(self, drivers: Array, private: Array) -> "ForwardPaths":
        dynamics, grid, count = self.dynamics, self.grid, substeps.substeps(self.grid)
        shocks, paths = np.ascontiguousarray(substeps.refine(drivers, private, count)), drivers.shape[2]
        ratios, multipliers = np.ones((2, len(dynamics.growth), paths))
        current = np.ones((grid.steps + 1, paths))
        prices = [np.empty((len(bonds.steps), len(bonds.maturities), paths)) for bonds in self.requests]
        dates = [{int(step): date for date, step in enumerate(bonds.steps)} for bonds in self.requests]
        model = dynamics.growth, dynamics.shift, dynamics.elasticity, dynamics.loadings, dynamics.volatility_loadings
        reached = 0
        for step in sorted({grid.steps}.union(*dates)):
            _advance(*model, shocks, reached, step, grid.steps_per_year, count, ratios, multipliers, current)
            reached = step
            for by_step, terms, filled in zip(dates, self.bond_terms, prices, strict=True):
                if step in by_step:
                    years, left, today = (term[by_step[step]] for term in terms)
                    _bonds(
                        ratios,
                        step // grid.steps_per_year,
                        self.year_left[step],
                        years,
                        left,
                        today,
                        filled[by_step[step]],
                    )
        return ForwardPaths(self, current, prices)


@dataclass(frozen=True, eq=False)
class ForwardPaths(RatesPaths):
    simulator: ForwardSimulator
    current: Array  # R of the year that each date is in
    prices: list[Array]

    def log_cash(self, steps: Indices) -> Array:
        """The account holds the bond that matures at the end of the year, and rolls it over then."""
        simulator, per_year = self.simulator, self.simulator.grid.steps_per_year
        locked = np.cumsum(np.log(self.current[::per_year]), axis=0)[steps // per_year]
        stub = np.log1p(simulator.year_left[steps, None] * (self.current[steps] - 1))
        return locked - stub - simulator.log_discounts[steps, None]

    def short_rate(self, steps: Indices) -> Array:
        excess = self.current[steps] - 1
        return self.simulator.forwards[steps, None] + excess / (1 + self.simulator.year_left[steps, None] * excess)

    def bond_prices(self, request: int) -> Array:
        return np.ascontiguousarray(self.prices[request].transpose(2, 0, 1))


@inlined
def _martingale_factor(shock: float, variance: float) -> float:
    """Like exp(shock - variance / 2): positive, and of mean exactly 1. It needs no call, so its loop is vectorised."""
    return (2 + shock) * (2 + shock) / (4 + variance)


@kernel
def _advance(
    growth: Array,
    shift: float,
    elasticity: float,
    loadings: Array,
    volatility_loadings: Array,
    shocks: Array,
    start: int,
    stop: int,
    per_year: int,
    count: int,
    ratios: Array,
    multipliers: Array,
    current: Array,
) -> None:
    """Step each deflated bond as a martingale (Glasserman and Zhao); a forward is the ratio of two neighbours."""
    factors, paths = loadings.shape[2], ratios.shape[1]
    exposure = np.empty((factors, paths))
    local, shock, variance, before = np.empty(paths), np.empty(paths), np.empty(paths), np.empty(paths)
    for substep in range(start * count, stop * count):
        year = substep // (per_year * count)
        for forward in range(year, len(growth)):
            ratio, multiplier, today = ratios[forward], multipliers[forward], growth[forward]
            _local_level(ratio, today, shift, elasticity, local)
            if forward <= year + 1:
                exposure[:] = 0.0
                before[:] = 1.0
                variance[:] = 0.0
            per_loading = 1 / (_length(loadings[substep, forward]) + 1e-300)
            for path in range(paths):
                level = today * ratio[path]
                widest = _WIDEST_STEP * max(level - 1 + shift, 0.0) * per_loading
                left = max(_WIDEST_BOND_STEP - math.sqrt(variance[path]), 0.0) * per_loading
                local[path] = min(min(local[path] * multiplier[path], widest) / level, left)
            shock[:] = 0.0
            variance[:] = 0.0
            for factor in range(factors):
                loading, total, z = loadings[substep, forward, factor], exposure[factor], shocks[factor, substep]
                for path in range(paths):
                    total[path] += loading * local[path]
                    shock[path] += total[path] * z[path]
                    variance[path] += total[path] * total[path]
            if forward == year:
                for path in range(paths):
                    ratio[path] *= _martingale_factor(shock[path], variance[path])
            else:
                for path in range(paths):
                    inverse = (4 + variance[path]) / ((2 - shock[path]) * (2 - shock[path]))
                    ratio[path] *= inverse / before[path]
                    before[path] = inverse
            if len(volatility_loadings):
                shared, own = volatility_loadings[substep, forward]
                first, last = shocks[0, substep], shocks[-1, substep]
                for path in range(paths):
                    multiplier[path] *= _log_normal_factor(shared * first[path] + own * last[path], shared**2 + own**2)
        if (substep + 1) % count == 0:
            current[(substep + 1) // count] = ratios[(substep + 1) // (per_year * count)]


@inlined
def _length(vector: Array) -> float:
    total = 0.0
    for value in vector:
        total += value * value
    return math.sqrt(total)


@inlined
def _log_normal_factor(shock: float, variance: float) -> float:
    """The series of exp(shock - variance / 2) to the fourth order, which is always positive."""
    x = shock - variance / 2
    return 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x / 24)))


@kernel
def _local_level(ratio: Array, today: float, shift: float, elasticity: float, local: Array) -> None:
    """((forward + shift) over its value today) ^ elasticity. At minus the shift, a forward has no volatility left."""
    scale = 1 / (today - 1 + shift)
    for path in range(len(ratio)):
        local[path] = max((today * ratio[path] - 1 + shift) * scale, 0.0)
    if elasticity == 0.5:
        for path in range(len(ratio)):
            local[path] = math.sqrt(local[path])
    elif elasticity != 1.0:
        for path in range(len(ratio)):
            local[path] = local[path] ** elasticity


@kernel
def _bonds(
    ratios: Array, year: int, year_left: float, years: Indices, left: Array, today: Array, prices: Array
) -> None:
    paths = ratios.shape[1]
    to_year_end = np.empty((years.max() - year + 1, paths))
    for path in range(paths):
        to_year_end[0, path] = 1 / (1 + year_left * (ratios[year, path] - 1))
    for later in range(1, len(to_year_end)):
        for path in range(paths):
            to_year_end[later, path] = to_year_end[later - 1, path] / ratios[year + later, path]
    for bond in range(len(years)):
        ratio, discount = ratios[years[bond]], to_year_end[years[bond] - year]
        for path in range(paths):
            prices[bond, path] = today[bond] * discount[path] * (1 + left[bond] * (ratio[path] - 1))
