"""Dupire's local volatility model."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np

from scenarium.models.assets.local_surface import GREATEST, LEAST, LOG_MONEYNESS, LocalVolatility, fit_local_volatility
from scenarium.models.assets.local_variants import VARIANTS, variant_volatility
from scenarium.models.assets.model import AssetInputs, AssetModel, AssetSetup
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, Indices, kernel
from scenarium.models.parameters import Values
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.scenario_set import substeps
from scenarium.models.scenario_set.scenarios import Grid

_CORRECTIONS = 4
# A quote that the trial scenarios barely reach gives no sensible correction.
_LARGEST_CORRECTION = 0.05


@dataclass(frozen=True, eq=False)
class Dupire(AssetModel):
    title = "Dupire"
    method = (
        "The asset earns the simulated short rate, and its volatility depends on time and on its price. By default "
        "that local volatility is fitted through Dupire's forward equation, so the surface is free of arbitrage. It "
        "is then corrected, on scenarios of its own, until moving rates and the time step leave that surface's "
        "prices unchanged. Steps are of at most a month. The last maturity's local volatility continues to the horizon."
    )
    parameters = ()
    switches: ClassVar = {"variant": ("arbitrage_free", *VARIANTS)}
    has_formula = False
    has_random_volatility = True

    local: LocalVolatility
    implied: Array  # the model's volatility for each quote that it was built from
    variant: str
    targets: Array  # what the local volatility was made from: the quotes, once corrected
    notes: tuple[str, ...] = ()

    @classmethod
    def build(cls, values: Values, setup: AssetSetup) -> Self:
        options, variant = setup.options, setup.switches["variant"]
        if options is None:
            raise ModelError("Local volatility needs option quotes.", "Name them under options.")
        if variant != "arbitrage_free":
            return cls._variant(variant, options, setup)
        targets = options.volatility
        model = cls(*fit_local_volatility(options, targets), variant, targets)
        for _ in range(_CORRECTIONS):
            correction = np.clip(model.implied - setup.simulate(model), -_LARGEST_CORRECTION, _LARGEST_CORRECTION)
            targets = np.maximum(targets + np.nan_to_num(correction), LEAST)
            model = replace(model, local=fit_local_volatility(options, targets)[0], targets=targets)
        table = model.local.volatilities
        bounded = table.min() < 1.01 * LEAST or table.max() > 0.99 * GREATEST
        return replace(model, notes=("Local volatility reaches its limits, 1 or 150 %.",) * bool(bounded))

    @classmethod
    def _variant(cls, variant: str, options: EquityOptions, setup: AssetSetup) -> Self:
        """A variant has no surface of its own, so its prices are those of trial scenarios.

        Only each maturity's level is corrected for moving rates: the variant's own errors are left to be seen.
        """
        model = cls(
            variant_volatility(variant, options, options.volatility)[0], options.volatility, variant, options.volatility
        )
        added = np.nan_to_num(setup.simulate(model) - setup.simulate_fixed_rates(model))
        by_maturity = np.array([added[options.maturity == maturity].mean() for maturity in options.maturity])
        targets = np.maximum(options.volatility - by_maturity, LEAST)
        local, notes = variant_volatility(variant, options, targets)
        return cls(local, setup.simulate(replace(model, local=local)), variant, targets, tuple(notes))

    def following(self, options: EquityOptions, shifts: Array) -> Self:
        """The corrections stay as they are."""
        targets = self.targets + shifts
        surface = (
            fit_local_volatility if self.variant == "arbitrage_free" else partial(variant_volatility, self.variant)
        )
        return replace(self, local=surface(options, targets)[0], implied=self.implied + shifts, targets=targets)

    def cautions(self) -> list[str]:
        return list(self.notes)

    def prices(self, options: EquityOptions, exposure: RatesExposure) -> Array:
        return options.price_and_vega(self.implied)[0]

    def private_count(self, grid: Grid) -> int:
        return substeps.bridging_count(grid, 1)

    def log_excess_return(self, inputs: AssetInputs) -> Array:
        grid, count = inputs.grid, substeps.substeps(inputs.grid)
        middles, step = substeps.middles(grid)
        shocks = np.ascontiguousarray(substeps.refine(inputs.shocks[0][None], inputs.private, count)[0])
        rows, scale = np.searchsorted(self.local.ends[:-1], middles), inputs.scale * np.sqrt(step)
        return _local_walk(self.local.volatilities, rows, scale, shocks, inputs.log_cash_surprise())

    def mean_volatility(self, times: Array) -> Array:
        """Roughly: at the forward."""
        return self.local.volatilities[np.searchsorted(self.local.ends[:-1], times), len(LOG_MONEYNESS) // 2]

    def driver_share(self, start: float, end: float) -> float:
        """Roughly: the mean of local volatility over its root mean square, for a log-normal price."""
        row = self.local.volatilities[np.searchsorted(self.local.ends[:-1], (start + end) / 2)]
        variance = row[len(row) // 2] ** 2 * (start + end) / 2
        density = np.exp(-((LOG_MONEYNESS + variance / 2) ** 2) / (2 * variance))
        return float(density @ row / np.sqrt(density.sum() * (density @ row**2)))


_FIRST, _SPACING = float(LOG_MONEYNESS[0]), float(LOG_MONEYNESS[1] - LOG_MONEYNESS[0])


@kernel
def _local_walk(table: Array, rows: Indices, scale: Array, shocks: Array, surprise: Array) -> Array:
    steps, paths = len(scale), shocks.shape[1]
    count, last = len(rows) // steps, table.shape[1] - 1.000001
    logs = np.zeros((steps + 1, paths))
    for step in range(steps):
        current = logs[step + 1]
        current[:] = logs[step]
        for substep in range(step * count, (step + 1) * count):
            row = table[rows[substep]]
            for path in range(paths):
                position = (current[path] + surprise[step, path] - _FIRST) / _SPACING
                position = min(position, last) if position > 0 else 0.0
                left = int(position)
                deviation = scale[step] * (row[left] + (position - left) * (row[left + 1] - row[left]))
                current[path] += deviation * (shocks[substep, path] - deviation / 2)
    return logs
