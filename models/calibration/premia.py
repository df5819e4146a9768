"""Making each asset earn its real-world target.

Where volatility is random, a drift in the asset's driver also moves the volatility that multiplies it.
"""

from dataclasses import replace

import numpy as np

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.calibration.trials import REPLICATE
from scenarium.models.numerics import Array
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.economy import Economy
from scenarium.models.simulation.engine import Engine
from scenarium.models.simulation.noise import BLOCK
from scenarium.models.simulation.real_world import RiskPremia

_ROUNDS, _BLOCKS = 4, 16
_LARGEST_CORRECTION = 0.03
# Year by year. Short horizons afford more trial scenarios.
_MOST_ROUNDS, _CLOSE_ENOUGH, _LARGEST_SCALE, _BLOCK_YEARS = 12, 5e-5, 4.0, 128


def meeting_excess_returns(economy: Economy, premia: RiskPremia, grid: Grid) -> RiskPremia:
    """Correct each drift on trial scenarios, so that the mean over the horizon is the target."""
    driven = economy.driven
    targets = {name: x for name, x in premia.excess_returns.items() if x and not isinstance(driven[name], BlackScholes)}
    for _ in range(_ROUNDS if targets else 0):
        engine = Engine(replace(economy.brief, premia=premia), grid, np.arange(grid.years + 1.0), np.ones(1))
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


def meeting_every_year(economy: Economy, premia: RiskPremia, grid: Grid) -> tuple[RiskPremia, dict[str, Array]]:
    """Scale each year's drift on trial scenarios until it earns the target. Also returns what each year then earns."""
    targets = {name: x for name, x in premia.excess_returns.items() if x}
    premia, scales = replace(premia, corrections={}, yearly_scales={}), {name: np.ones(grid.years) for name in targets}
    if not targets:
        return premia, {}
    # With no premium an asset earns nothing over cash, so what it does earn on the same numbers is noise.
    noise = _yearly_returns(economy, replace(premia, excess_returns={}), grid)
    for _ in range(_MOST_ROUNDS):
        premia = replace(premia, yearly_scales={name: tuple(scale.tolist()) for name, scale in scales.items()})
        returns = _yearly_returns(economy, premia, grid)
        earned = {name: returns[name] - noise[name] for name in targets}
        if all(np.abs(earned[name] - target).max() < _CLOSE_ENOUGH for name, target in targets.items()):
            break
        for name, target in targets.items():
            scales[name] = np.minimum(scales[name] / np.clip(earned[name] / target, 0.5, 2), _LARGEST_SCALE)
    return premia, earned


def _yearly_returns(economy: Economy, premia: RiskPremia, grid: Grid) -> dict[str, Array]:
    """The log of each year's mean growth over cash."""
    engine = Engine(replace(economy.brief, premia=premia), grid, np.arange(grid.years + 1.0), np.ones(1))
    noise, growth = engine.noise("sobol", 0, REPLICATE), []
    for block in range(max(_BLOCKS, _BLOCK_YEARS // grid.years)):
        scenarios = engine.simulate(noise, block * BLOCK, (block + 1) * BLOCK)
        excess = scenarios.total_return_index / scenarios.cash_index[:, :, None]
        growth.append((excess[:, 1:] / excess[:, :-1]).mean(axis=0))
    return dict(zip(engine.layout.assets, np.log(np.mean(growth, axis=0)).T, strict=True))
