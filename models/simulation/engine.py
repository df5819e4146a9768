"""The cascade: correlated shocks drive the rates, assets and other risks are built on them, and funds on both."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property
from itertools import accumulate, pairwise

import numpy as np

from scenarium.models.assets.funds import CASH, Fund, FundInputs
from scenarium.models.assets.model import AssetInputs
from scenarium.models.errors import ModelError
from scenarium.models.numerics import (
    Array,
    Indices,
    add_multiple,
    as_array,
    keep_freed_memory,
    kernel,
    locate,
    lower_root,
)
from scenarium.models.rates.model import Bonds, RatesPaths, RatesSimulator
from scenarium.models.risk import RiskInputs, RiskPaths, RiskSetup
from scenarium.models.scenario_set.scenarios import Grid, Scenarios
from scenarium.models.scenario_set.streams import Stream, private_streams
from scenarium.models.simulation.correlation import RATES, by_leading_blocks
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.noise import BLOCK, Noise, Sampling
from scenarium.models.simulation.real_world import MeasureChange

# Claims on the leading Sobol dimensions. They follow a driver's role and never a parameter, so that a stress keeps the
# random numbers of its base.
_FIRST_FACTOR, _LATER_FACTOR, _FIRST_ASSET, _LATER_ASSET, _OWN_DRIVER, _OTHER_RISK = 1.0, 0.5, 2.0, 0.2, 0.1, 0.05
_RATES_TILT = 1.5


class Engine:
    """Simulates an economy on a grid and keeps the given dates and maturities. It holds no random state."""

    def __init__(self, economy: Economy, grid: Grid, times: Array, maturities: Array, exact_bonds: bool = True) -> None:
        self.economy, self.grid = economy, grid
        self.layout = economy.layout(times, maturities)
        self._output_steps = locate(grid.times, times)
        if np.any(self._output_steps < 0):
            raise ValueError("every output date must be a date of the simulation grid")
        stored_bonds = Bonds(self._output_steps, maturities, exact_bonds)
        self.bond_requests, self._fund_requests, self._risk_requests = _bond_requests(economy, grid, stored_bonds)
        self._rates = _rates_simulator(economy, grid, self.bond_requests)
        self._risks = [
            risk.simulator(RiskSetup(grid, stored_bonds, self._rates.private_count, funds, self._fund_requests))
            for risk, funds in zip(economy.risks, _funds_by_risk(economy), strict=True)
        ]
        economies = Counter(stream.economy for stream in self._streams[0])
        sizes = list(accumulate(economies.values()))
        self._root = by_leading_blocks(lower_root, economy.correlations.matrix, sizes)
        self._measure = None
        if economy.premia:
            inverse = by_leading_blocks(lambda root: as_array(np.linalg.pinv(root)), self._root, sizes)
            has_cir_premium = economy.premia.cir_premium is not None
            self._measure = MeasureChange(economy.drifts(grid), self._root, inverse, grid, has_cir_premium)
        self._log_discounts = np.log(economy.rates.curve.discount(grid.times))
        self.income_yield = economy.income_yields(times)

    def noise(self, sampling: Sampling, seed: int, replicate: int = 0, ranked: bool = False) -> Noise:
        return Noise(sampling, seed, self.grid, self.streams, replicate, ranked=ranked)

    @property
    def streams(self) -> tuple[Stream, ...]:
        return tuple(stream for part in self._streams for stream in part)

    @cached_property
    def _streams(self) -> list[Sequence[Stream]]:
        """The drivers; the assets' own and private streams; those of each other risk; the rates' private ones."""
        of_assets = []
        for name, model in self.economy.driven.items():
            of_assets += [Stream(f"{name}.{own}", importance=_OWN_DRIVER) for own in model.own_drivers]
            of_assets += private_streams(name, model.private_count(self.grid))
        declared = {stream.name: stream for risk in self._risks for stream in risk.driver_streams}
        drivers = [declared.get(name) or self._driver_stream(name) for name in self.economy.correlations.names]
        of_rates = private_streams(RATES, self._rates.private_count)
        return [drivers, of_assets, *(risk.streams for risk in self._risks), of_rates]

    def _driver_stream(self, name: str) -> Stream:
        assets = list(self.economy.driven)
        if name in assets:
            return Stream(name, importance=_FIRST_ASSET if name == assets[0] else _LATER_ASSET, tilt=0.0)
        if name.startswith(RATES):
            return Stream(name, importance=_FIRST_FACTOR if name == f"{RATES}.1" else _LATER_FACTOR, tilt=_RATES_TILT)
        return Stream(name, importance=_OTHER_RISK)

    @property
    def real_world_shifts(self) -> Array:
        """What the real world adds to the drivers' normals, by (driver, step). A random price of risk is today's."""
        zeros = np.zeros((len(self._root), self.grid.steps, 1))
        if self._measure is None or self.economy.premia is None:
            return zeros[:, :, 0]
        price = None
        if self.economy.premia.cir_premium is not None:
            price = self._rates.run(zeros[:1], np.zeros((self._rates.private_count, self.grid.steps, 1))).own_premium()[
                0
            ][:1]
        return self._measure.apply(zeros, price)[0][:, :, 0]

    def simulate(self, noise: Noise, start: int, stop: int) -> Scenarios:
        """Scenarios `start` to `stop`, counted from 0. Whole blocks are always made, so the range changes no number."""
        parts = [
            self.run(noise.block(number)).rows(max(start - number * BLOCK, 0), stop - number * BLOCK)
            for number in range(start // BLOCK, -(-stop // BLOCK))
        ]
        return Scenarios.join(parts)

    def run(self, normals: Array) -> Scenarios:
        """Scenarios from independent standard normals by (stream, step, path), which it overwrites."""
        keep_freed_memory()
        independent, rest = normals[: len(self._root)], normals[len(self._root) :]
        drivers, rates, log_likelihood = self._drive_rates(independent, self._private_of_rates(rest))
        return Scenarios(self.layout, self._on_rates(drivers, rest, rates, log_likelihood)[0])

    def cascade(self, drivers: Array, rest: Array, log_density: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """As a part of a larger set, which correlates the drivers and gives the density of this economy's measure.

        Returns the variables, and each asset's log return over cash by (step, path).
        """
        rates = self._rates.run(drivers[: len(self.economy.rates.driver_correlation)], self._private_of_rates(rest))
        return self._on_rates(drivers, rest, rates, log_density)

    def _private_of_rates(self, rest: Array) -> Array:
        return rest[len(rest) - self._rates.private_count :]

    def _on_rates(
        self, drivers: Array, rest: Array, rates: RatesPaths, log_likelihood: Array | None
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        economy = self.economy
        of_assets, *of_risks, of_rates = _cut(rest, map(len, self._streams[1:]))
        widths = len(economy.rates.driver_correlation), len(economy.driven), *(len(r.drivers) for r in economy.risks)
        rates_drivers, asset_drivers, *risk_drivers = _cut(drivers, widths)
        log_cash = cache(lambda: rates.log_cash(np.arange(self.grid.steps + 1)))
        excess, income = self._driven_assets(log_cash, asset_drivers, of_assets)
        of_groups = RiskPaths({}, {}, {})
        for risk, simulator, own, private, requests in zip(
            economy.risks, self._risks, risk_drivers, of_risks, self._risk_requests, strict=True
        ):
            bonds = [rates.bond_prices(request) for request in requests]
            inputs = RiskInputs(own, private, rates_drivers, of_rates, rates, bonds, log_likelihood)
            made = simulator.run_with_funds(inputs)
            of_groups.variables.update({risk.group.key(name): values for name, values in made.variables.items()})
            of_groups.ratios.update(made.ratios)
            of_groups.holdings.update(made.holdings)
        self._add_funds(rates, log_cash, excess, log_likelihood, of_groups)
        variables = self._at_stored_dates(rates, excess, income, log_likelihood) | of_groups.variables
        return {name: values for name, values in variables.items() if name not in self.layout.absent}, excess

    def _at_stored_dates(
        self, rates: RatesPaths, excess: dict[str, Array], income: dict[str, Array], log_likelihood: Array | None
    ) -> dict[str, Array]:
        """The variables of rates and assets, from paths by (step, path)."""
        steps = self._output_steps
        log_cash = rates.log_cash(steps)
        indices, deflator = np.empty((len(excess), *log_cash.shape)), np.empty_like(log_cash)
        for index, name in zip(indices, self.layout.assets, strict=True):
            _add_rows(excess[name], steps, log_cash, index)
            np.exp(index, out=index)
        np.subtract(0.0 if log_likelihood is None else log_likelihood[steps], log_cash, out=deflator)
        paths, has_bonds = log_cash.shape[1], len(self.layout.maturities) > 0
        return {
            "deflator": np.exp(deflator, out=deflator).T,
            "zero_coupon_price": rates.bond_prices(0) if has_bonds else np.empty((paths, len(steps), 0)),
            "short_rate": rates.short_rate(steps).T,
            "cash_index": np.exp(log_cash, out=log_cash).T,
            "total_return_index": indices.T,
            "income_yield": self._income_yields(rates, income, paths),
        }

    def _income_yields(self, rates: RatesPaths, scales: dict[str, Array], paths: int) -> Array:
        given = {name: x for name, fund in self.economy.funds.items() if (x := fund.income_yield(rates)) is not None}
        yields = np.broadcast_to(self.income_yield, (paths, *self.income_yield.shape))
        yields = yields.copy() if scales or given else yields
        for name, values in given.items():
            yields[:, :, self.layout.assets.index(name)] = values[self._output_steps].T
        for name, scale in scales.items():
            steps = self._output_steps
            means = np.add.reduceat((scale[1:] + scale[:-1])[: steps[-1]] / 2, steps[:-1]) / np.diff(steps)[:, None]
            yields[:, :, self.layout.assets.index(name)] *= np.concatenate([scale[:1], means]).T
        return yields

    def _drive_rates(self, independent: Array, private: Array) -> tuple[Array, RatesPaths, Array | None]:
        """The correlated drivers as the risk-neutral models see them, the rates, and any log likelihood ratio."""
        model, premia, log_likelihood = self.economy.rates, self.economy.premia, None
        if self._measure and premia and premia.cir_premium is not None:
            rates = self._rates.run(independent[:1], private)
            price, own = rates.own_premium()
            independent, others = self._measure.apply(independent, price)
            return self._correlate(independent), rates, own + others
        if self._measure:
            independent, log_likelihood = self._measure.apply(independent)
        drivers = self._correlate(independent)
        return drivers, self._rates.run(drivers[: len(model.driver_correlation)], private), log_likelihood

    def _correlate(self, independent: Array) -> Array:
        _mix_in_place(self._root, independent := np.ascontiguousarray(independent))
        return independent

    def volatility_scale(self, name: str) -> Array:
        return self.economy.assets[name].scale_at(self.grid.middles)

    def _driven_assets(
        self, log_cash: Callable[[], Array], drivers: Array, rest: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Log returns over cash, and the scales of random income yields."""

        def surprise() -> Array:
            return log_cash() + self._log_discounts[:, None]

        excess, income = {}, {}
        for driver, (name, model) in zip(drivers, self.economy.driven.items(), strict=True):
            first, last = len(model.own_drivers), len(model.own_drivers) + model.private_count(self.grid)
            own, private, rest = rest[:first], rest[first:last], rest[last:]
            inputs = AssetInputs(self.grid, [driver, *own], private, self.volatility_scale(name), surprise, log_cash)
            excess[name] = model.log_excess_return(inputs)
            if (scale := model.income_scale(inputs)) is not None:
                income[name] = scale
        return excess, income

    def _add_funds(
        self,
        rates: RatesPaths,
        log_cash: Callable[[], Array],
        excess: dict[str, Array],
        log_likelihood: Array | None,
        of_risks: RiskPaths,
    ) -> None:
        ratios, offered = of_risks.ratios, of_risks.holdings
        cash = np.exp(np.diff(log_cash(), axis=0)) if self.economy.funds else np.empty(0)
        for name, fund in self.economy.funds.items():
            held = np.full_like(cash, fund.holdings.get(CASH, 0.0))
            for holding in sorted(set(fund.holdings) - {CASH}):
                own = (
                    offered[holding](fund.hedge_ratio)
                    if holding in offered
                    else np.exp(np.diff(excess[holding], axis=0))
                )
                held += fund.holdings[holding] * own
            bonds = [rates.bond_prices(request) for request in self._fund_requests[name]]
            if name in ratios:
                bonds = [prices * ratio for prices, ratio in zip(bonds, ratios.pop(name), strict=True)]
            growth = np.log(fund.growth(FundInputs(self.grid, cash, held, bonds, log_likelihood, rates)))
            excess[name] = np.concatenate([np.zeros_like(growth[:1]), np.cumsum(growth, axis=0)])


def _funds_by_risk(economy: Economy) -> list[dict[str, Fund]]:
    for name, fund in economy.funds.items():
        if fund.risk and fund.risk not in (risk.name for risk in economy.risks):
            raise ModelError(f"{name} needs {fund.risk}, which the run lacks.", "Add that section.", f"assets.{name}")
    return [{name: fund for name, fund in economy.funds.items() if fund.risk == risk.name} for risk in economy.risks]


def _bond_requests(economy: Economy, grid: Grid, stored: Bonds) -> tuple[list[Bonds], dict[str, range], list[range]]:
    """The first request is for the stored bonds. The ranges are the requests of each fund, and of each risk."""
    requests, of_funds = [stored], {}
    for name, fund in economy.funds.items():
        first, requests = len(requests), requests + fund.bonds(grid)
        of_funds[name] = range(first, len(requests))
    of_risks = []
    for risk in economy.risks:
        first, requests = len(requests), requests + risk.bonds(stored)
        of_risks.append(range(first, len(requests)))
    return requests, of_funds, of_risks


def _rates_simulator(economy: Economy, grid: Grid, requests: list[Bonds]) -> RatesSimulator:
    if economy.premia:
        return economy.rates.real_world_simulator(grid, requests, economy.premia.cir_premium)
    return economy.rates.simulator(grid, requests)


def _cut(rows: Array, widths: Iterable[int]) -> list[Array]:
    return [rows[start:stop] for start, stop in pairwise(accumulate(widths, initial=0))]


@kernel
def _add_rows(excess: Array, steps: Indices, log_cash: Array, total: Array) -> None:
    for date, step in enumerate(steps):
        for path in range(total.shape[1]):
            total[date, path] = excess[step, path] + log_cash[date, path]


@kernel
def _mix_in_place(root: Array, normals: Array) -> None:
    """The root is lower triangular, so each row needs only those above it."""
    total = np.empty(normals.shape[2])
    for step in range(normals.shape[1]):
        for row in range(len(root) - 1, -1, -1):
            if root[row, row] != 1.0 or root[row, :row].any():
                total[:] = 0.0
                for column in range(row + 1):
                    add_multiple(total, root[row, column], normals[column, step])
                for path in range(len(total)):
                    normals[row, step, path] = total[path]
