"""Simulation of annual forward rates under the spot measure, with every deflated bond an exact martingale.

With G(j) = 1 + the forward of year j, and R(j) = G(j) over its value today, the bond maturing at T in year j is
P(t,T) / P(t,j+1) = P(0,T) / P(0,j+1) x (1 + (j + 1 - T) (R(j) - 1)). That is linear in the forward, and so free of
arbitrage. A forward keeps moving until its year ends, which gives short rates their volatility between resets.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scenarium.models.curves import Curve
from scenarium.models.numerics import SAME_TIME, Array, Indices, kernel
from scenarium.models.rates.forward_steps import ForwardDynamics, advance
from scenarium.models.rates.model import Bonds, RatesPaths, RatesSimulator
from scenarium.models.scenario_set import substeps
from scenarium.models.scenario_set.scenarios import Grid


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
        factors, reached = tuple(range(dynamics.loadings.shape[2])), 0
        for step in sorted({grid.steps}.union(*dates)):
            advance(dynamics, factors, shocks, reached, step, grid.steps_per_year, count, ratios, multipliers, current)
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
