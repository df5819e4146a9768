"""The cascade: correlated shocks drive the rates, assets are built on the rates, and funds on both."""

from functools import partial

import numpy as np

from scenarium.models.assets.funds import CASH, FundInputs
from scenarium.models.assets.model import AssetInputs
from scenarium.models.numerics import Array, locate, lower_root, mix_rows
from scenarium.models.rates.model import Bonds, RatesPaths
from scenarium.models.simulation.correlation import RATES
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.noise import BLOCK, Noise, Sampling, Stream
from scenarium.models.simulation.scenarios import Grid, Layout, Scenarios


class Engine:
    """Simulates an economy on a grid and keeps the given dates and maturities. It holds no random state."""

    def __init__(self, economy: Economy, grid: Grid, times: Array, maturities: Array) -> None:
        self.economy, self.grid = economy, grid
        self.layout = Layout(times, maturities, tuple(economy.assets))
        self._output_steps = locate(grid.times, times)
        if np.any(self._output_steps < 0):
            raise ValueError("every output date must be a date of the simulation grid")
        requests, self._fund_requests = [Bonds(self._output_steps, maturities)], {}
        for name, fund in economy.funds.items():
            first, requests = len(requests), requests + fund.bonds(grid)
            self._fund_requests[name] = range(first, len(requests))
        self._rates = economy.rates.simulator(grid, requests)
        self._root = lower_root(economy.correlations.matrix)
        self._log_discounts = np.log(economy.rates.curve.discount(grid.times))
        self._income_yield = np.empty((len(times), len(economy.assets)))
        for column, asset in enumerate(economy.assets.values()):
            yields = -np.diff(np.log(asset.income.discount(times))) / np.diff(times)
            self._income_yield[:, column] = np.r_[yields[0], yields] + 0.0

    def noise(self, sampling: Sampling, seed: int, replicate: int = 0) -> Noise:
        """Streams: the drivers; each asset's own Brownian motions and private normals; the rates' private normals."""
        streams = [Stream(name) for name in self.economy.correlations.names]
        for name, model in self.economy.driven.items():
            streams += [Stream(f"{name}.{own}") for own in model.own_drivers] + _private(
                name, model.private_count(self.grid)
            )
        return Noise(sampling, seed, self.grid, (*streams, *_private(RATES, self._rates.private_count)), replicate)

    def simulate(self, noise: Noise, start: int, stop: int) -> Scenarios:
        """Scenarios `start` to `stop`, counted from 0. Whole blocks are always made, so the range changes no number."""
        parts = [
            self.run(noise.block(number)).rows(max(start - number * BLOCK, 0), stop - number * BLOCK)
            for number in range(start // BLOCK, -(-stop // BLOCK))
        ]
        return Scenarios.join(parts)

    def run(self, normals: Array) -> Scenarios:
        """Scenarios from independent standard normals by (stream, step, path)."""
        count, steps, paths = len(self._root), self._output_steps, normals.shape[2]
        drivers = mix_rows(self._root, normals[:count].reshape(count, -1)).reshape(count, -1, paths)
        factors = len(self.economy.rates.driver_correlation)
        rates = self._rates.run(drivers[:factors], normals[len(normals) - self._rates.private_count :])
        excess = self._driven_assets(rates, drivers[factors:], normals[count:])
        self._add_funds(rates, excess)

        log_cash = rates.log_cash(steps)
        log_returns = np.empty((paths, len(steps), len(excess)))
        for column, name in enumerate(self.layout.assets):
            log_returns[:, :, column] = (excess[name][steps] + log_cash).T
        variables = {
            "deflator": np.exp(-log_cash).T,
            "zero_coupon_price": rates.bond_prices(0),
            "short_rate": rates.short_rate(steps).T,
            "cash_index": np.exp(log_cash).T,
            "total_return_index": np.exp(log_returns),
            "income_yield": np.broadcast_to(self._income_yield, log_returns.shape),
        }
        return Scenarios(self.layout, variables)

    def _driven_assets(self, rates: RatesPaths, drivers: Array, rest: Array) -> dict[str, Array]:
        excess, middles = {}, self.grid.times[1:] - self.grid.step / 2
        for driver, (name, model) in zip(drivers, self.economy.driven.items(), strict=True):
            own, private, rest = np.split(rest, np.cumsum([len(model.own_drivers), model.private_count(self.grid)]))
            asset = self.economy.assets[name]
            scale = np.where(middles > asset.tail_start, asset.tail_scale, 1.0)
            surprise = partial(self._log_cash_surprise, rates)
            excess[name] = model.log_excess_return(AssetInputs(self.grid, [driver, *own], private, scale, surprise))
        return excess

    def _log_cash_surprise(self, rates: RatesPaths) -> Array:
        return rates.log_cash(np.arange(self.grid.steps + 1)) + self._log_discounts[:, None]

    def _add_funds(self, rates: RatesPaths, excess: dict[str, Array]) -> None:
        for name, fund in self.economy.funds.items():
            cash = np.exp(np.diff(rates.log_cash(np.arange(self.grid.steps + 1)), axis=0))
            held = np.full_like(cash, fund.holdings.get(CASH, 0.0))
            for holding in sorted(set(fund.holdings) - {CASH}):
                held += fund.holdings[holding] * np.exp(np.diff(excess[holding], axis=0))
            bonds = [rates.bond_prices(request) for request in self._fund_requests[name]]
            growth = np.log(fund.growth(FundInputs(self.grid, cash, held, bonds)))
            excess[name] = np.concatenate([np.zeros_like(growth[:1]), np.cumsum(growth, axis=0)])


def _private(name: str, count: int) -> list[Stream]:
    return [Stream(f"{name}.private.{number + 1}", brownian=False) for number in range(count)]
