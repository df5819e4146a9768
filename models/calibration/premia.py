"""Making each asset earn its real-world target.

Where volatility is random, a drift in the asset's driver also moves the volatility that multiplies it.
"""

from dataclasses import replace

import numpy as np

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.calibration.trials import REPLICATE
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import BLOCK
from scenarium.models.simulation.real_world import RiskPremia
from scenarium.models.simulation.scenarios import Grid

_ROUNDS, _BLOCKS = 4, 16
_LARGEST_CORRECTION = 0.03


def meeting_excess_returns(economy: Economy, premia: RiskPremia, grid: Grid) -> RiskPremia:
    """Correct each drift on trial scenarios, so that the mean over the horizon is the target."""
    driven = economy.driven
    targets = {name: x for name, x in premia.excess_returns.items() if x and not isinstance(driven[name], BlackScholes)}
    for _ in range(_ROUNDS if targets else 0):
        engine = Engine(replace(economy, premia=premia), grid, np.arange(grid.years + 1.0), np.ones(1))
        noise, growth = engine.noise("sobol", 0, REPLICATE), []
        for block in range(_BLOCKS):
            scenarios = engine.simulate(noise, block * BLOCK, (block + 1) * BLOCK)
            excess = scenarios.total_return_index / scenarios.cash_index[:, :, None]
            growth.append((excess[:, 1:] / excess[:, :-1]).mean(axis=(0, 1)))
        earned = dict(zip(engine.layout.assets, np.log(np.mean(growth, axis=0)), strict=True))
        corrections = {
            name: premia.corrections.get(name, 0.0) + target - earned[name] for name, target in targets.items()
        }
        limited = {
            name: float(np.clip(x, -_LARGEST_CORRECTION, _LARGEST_CORRECTION)) for name, x in corrections.items()
        }
        premia = replace(premia, corrections=limited)
    return premia
