"""The real world with a deflator: the drivers drift, and the deflator carries the likelihood ratio that undoes it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, kernel, mix_rows
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.correlation import RATES, Correlations


@dataclass(frozen=True)
class RiskPremia:
    excess_returns: Mapping[str, float] = field(default_factory=dict)  # over cash, by asset, continuously compounded
    market_prices: Mapping[str, float] = field(default_factory=dict)  # a driver's drift; one not named has none
    cir_premium: float | None = None
    corrections: Mapping[str, float] = field(default_factory=dict)  # added to excess returns, so that they are met
    yearly_scales: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # on them, so that every year's is

    def priced_drifts(self, correlations: Correlations, grid: Grid) -> Array:
        """By (driver, step), from the market prices of risk."""
        names, factors = correlations.names, len(correlations.level_weights)
        drifts, on_factors = np.zeros((len(names), grid.steps)), correlations.matrix[:factors, :factors]
        for name, price in self.market_prices.items():
            if name == RATES:
                drifts[:factors] += price * (on_factors @ correlations.level_weights)[:, None]
            elif name in names:
                drifts[names.index(name)] += price
            else:
                raise ModelError(
                    f"There is no driver named {name}.", f"Use {', '.join(names)}.", "real_world.market_prices_of_risk"
                )
        return drifts

    def asset_drift(self, name: str, volatility: Array, grid: Grid) -> Array:
        """Of its driver, from its mean volatility at every step."""
        excess = self.excess_returns.get(name, 0.0)
        if excess and volatility.min() < 1e-4:
            cause = f"{name} has no volatility, so an excess return is an arbitrage."
            raise ModelError(cause, "Remove it.", "real_world")
        drift = (excess + self.corrections.get(name, 0.0)) / np.maximum(volatility, 1e-4)
        if name in self.yearly_scales:
            drift *= np.repeat(self.yearly_scales[name], grid.steps_per_year)[: grid.steps]
        return drift


class MeasureChange:
    """It shifts the independent normals, so the likelihood ratio is exact for any model on any step."""

    def __init__(self, drifts: Array, root: Array, inverse: Array, grid: Grid, has_cir_premium: bool) -> None:
        """`root` is that of the drivers' correlations, and `inverse` its pseudo-inverse."""
        self.shifts, self.step = mix_rows(inverse, drifts) * np.sqrt(grid.step), grid.step
        # CIR++'s drift depends on its state. The other drivers keep their own, so their independent parts offset it.
        self._offsets = np.r_[0.0, inverse[1:, 0]]
        on_rates = np.abs(root @ inverse[:, 0] - np.eye(len(root))[0]).max() if has_cir_premium else 0
        if max(np.abs(root @ inverse @ drifts - drifts).max(), on_rates) > 1e-8:
            cause = "Drivers that are perfectly correlated have different premia, which is an arbitrage."
            raise ModelError(cause, "Lower the correlation, or make the premia agree.", "real_world")

    def apply(self, normals: Array, cir_price: Array | None = None) -> tuple[Array, Array]:
        """The drivers' independent normals as the risk-neutral model sees them, and the log likelihood ratio by date.

        With CIR++, whose price of risk is given by (step, path), the ratio leaves out the rates' own part.
        """
        shifts = np.broadcast_to(self.shifts[:, :, None], normals.shape)
        if cir_price is None:
            return normals + shifts, _log_likelihood(normals, shifts)
        own = cir_price * np.sqrt(self.step)
        shifts = shifts + self._offsets[:, None, None] * own
        shifted = normals + shifts
        shifted[0] += own
        return shifted, _log_likelihood(normals, shifts)


@kernel
def _log_likelihood(normals: Array, shifts: Array) -> Array:
    count, steps, paths = normals.shape
    logs = np.zeros((steps + 1, paths))
    for step in range(steps):
        logs[step + 1] = logs[step]
        for driver in range(count):
            for path in range(paths):
                shift = shifts[driver, step, path]
                logs[step + 1, path] -= shift * (normals[driver, step, path] + shift / 2)
    return logs
