"""A first year from another economy, which needs no deflator (Rosspopoff, 2013).

It gives cash, the curves, the price index and the assets' returns. Whatever else the inner models remember, such as a
variance, spreads or an exchange rate, they simulate themselves, on shocks that are tied to the outer ones.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from scenarium.models.errors import ModelError
from scenarium.models.inflation.risk import REAL_BONDS
from scenarium.models.liabilities.denomination import index_of
from scenarium.models.numerics import Array, lower_root, mix_rows
from scenarium.models.rates.model import LEVEL_MATURITY
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.simulation.correlation import RATES
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.restart import GivenYear, Mesh

_PILOT, _PILOT_BLOCKS = -1, 32
_SHORT_MATURITIES = (0.25, 0.5)


class OuterBlock(NamedTuple):
    normals: Array
    scenarios: Scenarios


def widen(drivers: Array, factor: float) -> None:
    """In place: the sum over the year grows by this factor, and the shape of the path stays."""
    drivers += (factor - 1) * drivers.mean(axis=1, keepdims=True)


class OuterModel:
    """An inner model of the same family and step as the outer one takes its very shocks.

    Any other takes a year's shock of the same rank as the outer return, or as the outer 10-year rate.
    """

    def __init__(self, outer: Economy, steps_per_year: int, inner: Engine, with_inflation: bool) -> None:
        economy, grid, self.with_inflation = inner.economy.brief, inner.grid, with_inflation
        reach = max(grid.times[bonds.steps].max() + bonds.maturities.max(initial=0) for bonds in inner.bond_requests)
        dates = Grid(1, int(np.gcd(steps_per_year, grid.steps_per_year))).times
        maturities = np.r_[_SHORT_MATURITIES, 1 : np.ceil(max(reach - 1, LEVEL_MATURITY)) + 1]
        self.mesh = Mesh(dates, np.r_[0, maturities])
        self.engine = Engine(outer.brief, Grid(1, steps_per_year), dates, maturities)
        self._inner = Engine(economy, Grid(1, grid.steps_per_year), dates, maturities)
        if self._inner.streams != inner.streams:  # a volatility that starts later needs more of them
            self._inner = Engine(economy, grid, dates, maturities)
        self.assets = [name for name in economy.driven if name in outer.assets]
        self._roots = [lower_root(each.correlations.matrix) for each in (economy, outer)]

        self.alike = _alike(economy, outer) if steps_per_year == grid.steps_per_year else []
        ours, theirs = ([stream.name for stream in each.streams] for each in (inner, self.engine))
        shared = [name for name in ours if name in theirs and _owner(name) in self.alike]
        drivers = [name for name in shared if name in economy.correlations.names]
        self._drivers = [[names.index(name) for name in drivers] for names in (ours, theirs)]
        self._others = [[names.index(name) for name in shared if name not in drivers] for names in (ours, theirs)]

        pilot = Scenarios.join([self.draw(0, _PILOT, block).scenarios for block in range(_PILOT_BLOCKS)])
        self.today = pilot.rows(0, 1)
        self.inner_today = self._inner.run(np.zeros((len(ours), self._inner.grid.steps, 1)))
        outcomes = {name: _outcome(pilot, name) for name in (RATES, *self.assets) if name not in self.alike}
        self._ranked = {name: np.sort(values) for name, values in outcomes.items() if np.ptp(values) > 1e-9}
        weights, root = economy.correlations.level_weights, self._roots[0]
        ranked = [weights @ root[: len(weights)] if name == RATES else root[ours.index(name)] for name in self._ranked]
        self._tied = np.vstack([root[self._drivers[0]], *ranked])  # by (tied shock, independent normal)

    def draw(self, seed: int, replicate: int, block: int, widening: float = 1.0) -> OuterBlock:
        normals = self.engine.noise("sobol", seed, replicate).block(block)
        widen(normals[: len(self._roots[1])], widening)
        return OuterBlock(normals, self.engine.run(normals.copy()))

    def first_year(self, normals: Array, shifts: Array, outer: OuterBlock) -> GivenYear:
        """Ties the inner `normals` of that year to the outer ones, in place, and adds the real world's drift."""
        self._tie(normals, outer)
        normals[: len(shifts)] += self._with_outer_drifts(shifts)[:, :, None]
        padded = np.zeros((len(normals), self._inner.grid.steps, normals.shape[2]))
        padded[:, : normals.shape[1]] = normals
        return self._gaps(outer.scenarios, self._inner.run(padded))

    def _tie(self, normals: Array, outer: OuterBlock) -> None:
        """The other drivers are left with their law given the tied ones, under the inner correlations."""
        (ours, theirs), steps, count = self._roots, normals.shape[1], len(self._drivers[0])
        if self.alike:
            normals[self._others[0]] = outer.normals[self._others[1]]
        if not len(self._tied):
            return
        misses = -_mixed(self._tied, normals[: len(ours)])
        if count:
            misses[:count] += _mixed(theirs[self._drivers[1]], outer.normals[: len(theirs)])
        for miss, (name, pilot) in zip(misses[count:], self._ranked.items(), strict=True):
            scores = ndtri((np.arange(len(pilot)) + 0.5) / len(pilot))
            miss[:] = miss.mean(axis=0) + np.interp(_outcome(outer.scenarios, name), pilot, scores) / np.sqrt(steps)
        normals[: len(ours)] += _mixed(np.linalg.pinv(self._tied, 1e-8), misses)

    def _with_outer_drifts(self, shifts: Array) -> Array:
        if not self.alike:
            return shifts
        ours, theirs = self._roots
        drifts = ours @ shifts
        drifts[self._drivers[0]] = theirs[self._drivers[1]] @ self.engine.real_world_shifts
        return np.asarray(np.linalg.pinv(ours) @ drifts)

    def _gaps(self, given: Scenarios, own: Scenarios) -> GivenYear:
        def of_bonds(name: str) -> Array:
            gaps = np.zeros((len(self.mesh.dates), len(self.mesh.maturities), len(given)))
            # Today's curve stays the inner one, on which today's own funds were valued.
            gaps[1:, 1:] = (_logs(given.variables[name]) - np.log(own.variables[name]))[:, 1:].transpose(1, 2, 0)
            return gaps.reshape(-1, len(given))

        curves, cash = ["zero_coupon_price"], (_logs(given.cash_index) - np.log(own.cash_index)).T
        nominal, index, real = of_bonds(curves[0]), None, None
        if self.with_inflation:
            curves += [REAL_BONDS] * (REAL_BONDS in given.variables)
            # Without real bonds both curves move alike, and the inner model's break-even inflation stays.
            index, real = (_logs(given.cpi) - np.log(own.cpi)).T - cash, of_bonds(curves[-1])
        excess = {name: _logs(index_of(given, name) / given.cash_index).T for name in self.assets}
        columns = np.searchsorted(given.layout.maturities, [1, 4, given.layout.maturities[-1]])
        levels = np.vstack([np.log(given.variables[name][:, -1, columns]).T for name in curves])
        return GivenYear(self.mesh, cash, nominal, excess, levels, index, real)


def _alike(inner: Economy, outer: Economy) -> list[str]:
    names = [name for name, model in inner.driven.items() if type(model) is type(outer.driven.get(name))]
    factors = {len(each.rates.driver_correlation) for each in (inner, outer)}
    return [RATES] * (type(inner.rates) is type(outer.rates) and len(factors) == 1) + names


def _owner(stream: str) -> str:
    return stream.replace("/", ".").partition(".")[0]


def _outcome(year: Scenarios, name: str) -> Array:
    """It rises with that driver."""
    if name == RATES:
        return -_logs(year.zero_coupon_price[:, -1, np.searchsorted(year.layout.maturities, LEVEL_MATURITY)])
    return _logs(index_of(year, name)[:, -1] / year.cash_index[:, -1])


def _mixed(weights: Array, normals: Array) -> Array:
    flat = np.ascontiguousarray(normals).reshape(len(normals), -1)
    return mix_rows(np.ascontiguousarray(weights), flat).reshape(len(weights), *normals.shape[1:])


def _logs(prices: Array) -> Array:
    if not np.all((prices > 0) & np.isfinite(prices)):
        cause = "In the first year, the outer model takes a bond or an index to zero or to infinity."
        raise ModelError(cause, "Check that model's volatilities.", "--outer-config")
    return np.log(prices)
