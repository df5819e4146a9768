"""Own funds in one year. A path is real-world for that year and risk-neutral after it.

An inner scenario repeats its outer scenario's shocks of the first year, and then takes new ones. That restarts every
model and every contract from its own state, with no need to know what the state is.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from scenarium.models.currency.views import exchange_rate, scenarios_in
from scenarium.models.liabilities.denomination import currencies_held, index_of
from scenarium.models.liabilities.product import Product
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import BLOCK, Noise

# Replicates that no stored or auxiliary set uses. Each inner set counts down from the last.
_TODAY, _FITTING, _OUTER, _INNER = -2, -3, -4, -5
# The regression is fitted on a first year this much wider, so that the tail is inside its data.
_WIDENING = 1.5
_LEAST_LEVEL = 1e-6


@dataclass(frozen=True, eq=False)
class Nesting:
    """Own funds are divided by the cash index throughout, never multiplied by a real-world deflator."""

    engine: Engine  # risk-neutral, on the product's dates
    product: Product
    holdings: Mapping[str, float]  # the insurer's own assets
    shifts: Array  # of the first year's normals, by (driver, step): the real world's drift
    seed: int

    @property
    def _first_year(self) -> int:
        return self.engine.grid.steps_per_year

    @property
    def _held(self) -> tuple[str, ...]:
        return *self.product.needs.assets, *self.holdings

    def _noise(self, replicate: int, years: int | None = None) -> Noise:
        noise = self.engine.noise("sobol", self.seed, replicate)
        return replace(noise, grid=Grid(years, self._first_year)) if years else noise

    def _run(self, normals: Array, real_world: bool = True) -> tuple[Array, Array]:
        """Each path's own funds, and what is known of it after a year, by (path, feature)."""
        if real_world:
            normals[: len(self.shifts), : self._first_year] += self.shifts[:, :, None]
        hidden = [i for i, s in enumerate(self._noise(0).streams) if s.brownian and i >= len(self.shifts)]
        own_shocks = normals[hidden, : self._first_year].sum(axis=1)
        scenarios = self.product.view(self.engine.run(normals), self._held)
        date = self.product.needs.grid.steps_per_year
        projection = self.product.project(scenarios, in_full=False)
        funds = (projection.insurer / scenarios.cash_index).sum(axis=1)
        for name, amount in self.holdings.items():
            funds += amount * (index_of(scenarios, name)[:, date] / scenarios.cash_index[:, date])
        features = [*self._observed(scenarios, date), *(state[:, date] for state in projection.states)]
        return funds, np.column_stack([*features, *own_shocks])

    def _observed(self, scenarios: Scenarios, date: int) -> list[Array]:
        needs = self.product.needs
        series = [index_of(scenarios, name) for name in dict.fromkeys((*self._held, "cash"))]
        series += [scenarios.zero_coupon_price[:, :, 0], scenarios.zero_coupon_price[:, :, -1]]
        series += [scenarios.cpi, scenarios.real_zero_coupon_price[:, :, -1]] if needs.inflation else []
        for code in currencies_held(self.engine.economy, map(self.product.denomination.in_run, self._held)):
            series += [exchange_rate(scenarios, code), scenarios_in(scenarios, code).zero_coupon_price[:, :, -1]]
        # A hedge can lose more than its holding is worth.
        return [np.log(np.maximum(values[:, date], _LEAST_LEVEL)) for values in series]

    def today(self, block: int) -> Array:
        return self._run(self._noise(_TODAY).block(block), real_world=False)[0]

    def fitting(self, block: int) -> tuple[Array, Array]:
        normals = self._noise(_FITTING).block(block)
        drivers = normals[: len(self.shifts), : self._first_year]
        drivers += (_WIDENING - 1) * drivers.mean(axis=1, keepdims=True)
        return self._run(normals)

    def outer(self, block: int) -> Array:
        """Features only."""
        first = self._noise(_OUTER, 1).block(block)
        normals = np.zeros((len(first), self.engine.grid.steps, BLOCK))
        normals[:, : self._first_year] = first
        return self._run(normals)[1]

    def nested(self, start: int, stop: int, inner_blocks: int) -> Array:
        """Own funds on these outer scenarios of one block, which share a scrambling of the inner ones."""
        first, later = self._noise(_OUTER, 1).block(start // BLOCK), self.engine.grid.years - 1
        normals, funds = np.empty((len(first), self.engine.grid.steps, BLOCK)), np.zeros(stop - start)
        for block in range(inner_blocks):
            if later:
                normals[:, self._first_year :] = self._noise(_INNER - start, later).block(block)
            for outer in range(start, stop):
                normals[:, : self._first_year] = first[:, :, outer % BLOCK, None]
                funds[outer - start] += self._run(normals.copy())[0].mean() / inner_blocks
        return funds
