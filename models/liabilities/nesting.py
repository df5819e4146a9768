"""Own funds in one year. A path is real-world for that year and risk-neutral after it.

An inner scenario repeats its outer scenario's shocks of the first year, and then takes new ones. That restarts every
model and every contract from its own state, with no need to know what the state is. With an outer model, that year
is then moved onto the outer model's curves and returns.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scenarium.models.currency.views import exchange_rate, scenarios_in
from scenarium.models.liabilities.denomination import currencies_held, index_of
from scenarium.models.liabilities.outer_model import OuterModel, widen
from scenarium.models.liabilities.product import Product
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import BLOCK, Noise
from scenarium.models.simulation.restart import GivenYear, restarted

# Replicates that no stored or auxiliary set uses. Each inner set counts down from the last.
_TODAY, _FITTING, _OUTER, _INNER = -2, -3, -4, -5
# The regression is fitted on a first year this much wider, so that the tail is inside its data.
_WIDENING = 1.5
_LEAST_LEVEL = 1e-6


class Paths(NamedTuple):
    funds: Array  # each path's own funds
    features: Array  # what is known of it after a year, by (path, feature)
    scenarios: Scenarios  # as the product sees them


@dataclass(frozen=True, eq=False)
class Nesting:
    """Own funds are divided by the cash index throughout, never multiplied by a real-world deflator."""

    engine: Engine  # risk-neutral, on the product's dates
    product: Product
    holdings: Mapping[str, float]  # the insurer's own assets
    shifts: Array  # of the first year's normals, by (driver, step): the real world's drift
    seed: int
    outer_model: OuterModel | None = None  # of the first year, in place of the engine's own real world

    @property
    def _first_year(self) -> int:
        return self.engine.grid.steps_per_year

    @property
    def held(self) -> tuple[str, ...]:
        return *self.product.needs.assets, *self.holdings

    def _noise(self, replicate: int, years: int | None = None) -> Noise:
        noise = self.engine.noise("sobol", self.seed, replicate)
        return replace(noise, grid=Grid(years, self._first_year)) if years else noise

    def _real_world(self, normals: Array, replicate: int, block: int, widening: float = 1.0) -> GivenYear | None:
        """Makes the first year of these normals the real world's, in place. Returns what an outer model gives it."""
        first = normals[:, : self._first_year]
        widen(first[: len(self.shifts)], widening)
        if self.outer_model is None:
            first[: len(self.shifts)] += self.shifts[:, :, None]
            return None
        # Two sets of Sobol points share their dimensions, and are independent only in another order.
        order = np.random.default_rng([self.seed, -replicate, block]).permutation(BLOCK)
        normals[:] = normals[:, :, order]
        return self.outer_model.first_year(
            first, self.shifts, self.outer_model.draw(self.seed, replicate, block, widening)
        )

    def _run(self, normals: Array, given: GivenYear | None = None) -> Paths:
        hidden = [i for i, s in enumerate(self._noise(0).streams) if s.brownian and i >= len(self.shifts)]
        own_shocks = normals[hidden, : self._first_year].sum(axis=1)
        scenarios = self.product.view(restarted(self.engine, given).run(normals), self.held)
        date = self.product.needs.grid.steps_per_year
        projection = self.product.project(scenarios, in_full=False)
        funds = (projection.insurer / scenarios.cash_index).sum(axis=1)
        for name, amount in self.holdings.items():
            funds += amount * (index_of(scenarios, name)[:, date] / scenarios.cash_index[:, date])
        features = [*self._observed(scenarios, date), *(state[:, date] for state in projection.states)]
        features += [np.broadcast_to(level, len(funds)) for level in given.curve_levels] if given else []
        return Paths(funds, np.column_stack([*features, *own_shocks]), scenarios)

    def _observed(self, scenarios: Scenarios, date: int) -> list[Array]:
        needs = self.product.needs
        series = [index_of(scenarios, name) for name in dict.fromkeys((*self.held, "cash"))]
        series += [scenarios.zero_coupon_price[:, :, 0], scenarios.zero_coupon_price[:, :, -1]]
        series += [scenarios.cpi, scenarios.real_zero_coupon_price[:, :, -1]] if needs.inflation else []
        for code in currencies_held(self.engine.economy, map(self.product.denomination.in_run, self.held)):
            series += [exchange_rate(scenarios, code), scenarios_in(scenarios, code).zero_coupon_price[:, :, -1]]
        # A hedge can lose more than its holding is worth.
        return [np.log(np.maximum(values[:, date], _LEAST_LEVEL)) for values in series]

    def today(self, block: int) -> Array:
        return self._run(self._noise(_TODAY).block(block)).funds

    def fitting(self, block: int) -> Paths:
        normals = self._noise(_FITTING).block(block)
        return self._run(normals, self._real_world(normals, _FITTING, block, _WIDENING))

    def _outer_year(self, block: int) -> tuple[Array, GivenYear | None]:
        """The normals of later years are zero."""
        first = self._noise(_OUTER, 1).block(block)
        given = self._real_world(first, _OUTER, block)
        normals = np.zeros((len(first), self.engine.grid.steps, BLOCK))
        normals[:, : self._first_year] = first
        return normals, given

    def outer(self, block: int) -> Array:
        """Features only."""
        return self._run(*self._outer_year(block)).features

    def outer_markets(self, engine: Engine, block: int) -> Scenarios:
        """The same outer scenarios, with the dates and bonds that another engine keeps."""
        normals, given = self._outer_year(block)
        return self.product.denomination.scenarios(restarted(engine, given).run(normals), self.held)

    def nested(self, start: int, stop: int, inner_blocks: int) -> Array:
        """Own funds on these outer scenarios of one block, which share a scrambling of the inner ones."""
        (normals, given), later = self._outer_year(start // BLOCK), self.engine.grid.years - 1
        first, funds = normals[:, : self._first_year].copy(), np.zeros(stop - start)
        for block in range(inner_blocks):
            if later:
                normals[:, self._first_year :] = self._noise(_INNER - start, later).block(block)
            for outer in range(start, stop):
                normals[:, : self._first_year] = first[:, :, outer % BLOCK, None]
                paths = self._run(normals.copy(), given and given.of_path(outer % BLOCK))
                funds[outer - start] += paths.funds.mean() / inner_blocks
        return funds
