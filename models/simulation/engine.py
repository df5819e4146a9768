"""The cascade: correlated shocks drive the rates, and the assets are built on the rates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenarium.models.assets.model import AssetModel
from scenarium.models.curves import Curve
from scenarium.models.numerics import Array, locate, lower_root, mix_rows
from scenarium.models.rates.model import Bonds, RatesModel
from scenarium.models.simulation.correlation import RATES, Correlations
from scenarium.models.simulation.noise import BLOCK, Noise, Sampling, Stream
from scenarium.models.simulation.scenarios import Grid, Layout, Scenarios


@dataclass(frozen=True, eq=False)
class Asset:
    model: AssetModel
    income: Curve  # discounts at the income yield


@dataclass(frozen=True, eq=False)
class Economy:
    rates: RatesModel
    assets: Mapping[str, Asset]
    correlations: Correlations


class Engine:
    """Simulates an economy on a grid and keeps the given dates and maturities. It holds no random state."""

    def __init__(self, economy: Economy, grid: Grid, times: Array, maturities: Array) -> None:
        self.economy, self.grid = economy, grid
        self.layout = Layout(times, maturities, tuple(economy.assets))
        self._output_steps = locate(grid.times, times)
        if np.any(self._output_steps < 0):
            raise ValueError("every output date must be a date of the simulation grid")
        self._rates = economy.rates.simulator(grid, [Bonds(self._output_steps, maturities)])
        self._root = lower_root(economy.correlations.matrix)
        self._income_yield = np.empty((len(times), len(economy.assets)))
        for column, asset in enumerate(economy.assets.values()):
            yields = -np.diff(np.log(asset.income.discount(times))) / np.diff(times)
            self._income_yield[:, column] = np.r_[yields[0], yields] + 0.0

    def noise(self, sampling: Sampling, seed: int, replicate: int = 0) -> Noise:
        """Streams: the drivers, then the assets' own Brownian motions, then the rates model's private normals."""
        assets = self.economy.assets
        streams = (
            *(Stream(name) for name in self.economy.correlations.names),
            *(Stream(f"{name}.{own}") for name, asset in assets.items() for own in asset.model.own_drivers),
            *(Stream(f"{RATES}.private.{number + 1}", brownian=False) for number in range(self._rates.private_count)),
        )
        return Noise(sampling, seed, self.grid, streams, replicate)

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
        factors = count - len(self.economy.assets)
        rates = self._rates.run(drivers[:factors], normals[len(normals) - self._rates.private_count :])
        log_cash = rates.log_cash(steps)

        log_returns = np.empty((paths, len(steps), len(self.economy.assets)))
        own = count
        for column, asset in enumerate(self.economy.assets.values()):
            own_count = len(asset.model.own_drivers)
            shocks = [drivers[factors + column], *normals[own : own + own_count]]
            log_returns[:, :, column] = (asset.model.log_excess_return(self.grid, shocks, rates)[steps] + log_cash).T
            own += own_count

        variables = {
            "deflator": np.exp(-log_cash).T,
            "zero_coupon_price": rates.bond_prices(0),
            "short_rate": rates.short_rate(steps).T,
            "cash_index": np.exp(log_cash).T,
            "total_return_index": np.exp(log_returns),
            "income_yield": np.broadcast_to(self._income_yield, log_returns.shape),
        }
        return Scenarios(self.layout, variables)
