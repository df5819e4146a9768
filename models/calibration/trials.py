"""Calibration by simulation, where no formula includes the moving rates."""

from dataclasses import dataclass, replace

import numpy as np

from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.rates.model import RatesModel
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.economy import Asset, Economy
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import spans

# A replicate that no stored or auxiliary set uses, so that their tests owe nothing to these scenarios.
REPLICATE = -1
_CLOSE_ENOUGH = 0.0002
_TAIL_SCALES = (0.05, 4.0)


@dataclass(frozen=True, eq=False)
class Trials:
    """Scenarios of one asset on the run's rates and time step. They are the same whatever the run's seed."""

    rates: RatesModel
    correlation: Array  # of the asset's driver with each of the rates model's
    steps_per_year: int

    def with_fixed_rates(self) -> "Trials":
        return Trials(HullWhite(self.rates.curve, 0.0, 0.0), np.zeros(1), self.steps_per_year)

    @property
    def exposure(self) -> RatesExposure:
        return RatesExposure(self.rates, self.correlation)

    def economy(self, name: str, asset: Asset) -> Economy:
        within = self.rates.driver_correlation
        matrix = np.block([[within, self.correlation[:, None]], [self.correlation, np.ones(1)]])
        names = (*(f"rates.{number + 1}" for number in range(len(within))), name)
        return Economy(self.rates, {name: asset}, Correlations(names, matrix, self.rates.level_weights))

    def at_the_forward(self, name: str, asset: Asset, maturity: Array, volatility: float) -> EquityOptions:
        ones = np.ones_like(maturity)
        options = EquityOptions(name, self.rates.curve, asset.income, maturity, ones, volatility * ones, ones)
        return replace(options, moneyness=options.forward)

    def volatilities(self, asset: Asset, options: EquityOptions, scenarios: int = 16384) -> Array:
        """A maturity between two steps is moved to the nearer one. NaN where no scenario ends in the money."""
        maturity = np.maximum(np.round(options.maturity * self.steps_per_year), 1) / self.steps_per_year
        options = replace(options, maturity=maturity)
        grid = Grid(int(np.ceil(maturity.max())), self.steps_per_year)
        engine = Engine(self.economy(options.asset, asset), grid, np.union1d(0.0, maturity), np.ones(1))
        noise = engine.noise("sobol", 0, REPLICATE)
        blocks = [engine.simulate(noise, *span) for span in spans(scenarios)]
        prices = np.mean([options.deflated_payoffs(block).mean(axis=0) for block in blocks], axis=0)
        return np.where(prices > 0, options.implied(prices), np.nan)

    def meeting_target(self, asset: Asset, start: float, target: EquityOptions) -> Asset:
        """Scale the volatility after `start` until the target's implied volatility is met, by the secant rule."""
        wanted, (low, high) = float(target.volatility[0]), _TAIL_SCALES

        def reached(scale: float) -> float:
            return float(self.volatilities(replace(asset, tail_start=start, tail_scale=scale), target)[0])

        points = [(scale, reached(scale)) for scale in (1.0, 0.7)]
        for _ in range(8):
            (first, before), (scale, latest) = points[-2:]
            if abs(latest - wanted) < _CLOSE_ENOUGH:
                return replace(asset, tail_start=start, tail_scale=scale)
            if first == scale or before == latest:
                break
            squared = scale**2 + (wanted**2 - latest**2) * (scale**2 - first**2) / (latest**2 - before**2)
            following = float(np.sqrt(np.clip(np.nan_to_num(squared), low**2, high**2)))
            points.append((following, reached(following)))
        raise ModelError(
            f"The target cannot be met: the quotes and the rates allow no nearer than {points[-1][1]:.1%}.",
            "Move the target, or its maturity.",
            "long_term_volatility",
        )
