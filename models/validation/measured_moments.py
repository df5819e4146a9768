"""Moments of series with random volatility, measured where they have no closed form.

Each such model is run alone, on normals that are correlated here. Neither the engine's mixing of the drivers nor its
random numbers enter, so a fault in those still shows.
"""

from dataclasses import dataclass

import numpy as np

from scenarium.models.assets.model import AssetInputs
from scenarium.models.numerics import Array, Indices, locate, lower_root
from scenarium.models.rates.model import Bonds, RatesSimulator
from scenarium.models.scenario_set import substeps
from scenarium.models.simulation.engine import Engine

# These leave a correlation's target a standard error of about 0.003; more where tails are heavy.
_PATH_YEARS, _PATHS_PER_BLOCK = 100_000, 500


@dataclass(frozen=True, eq=False)
class MeasuredMoments:
    assets: list[str]
    loadings: Array  # by (asset, cell): of the period's return on the asset's driver in that cell
    covariances: Array  # by period, of the assets' returns
    # By (period, the rate's level or its change, asset): correlations, where both volatilities are random.
    with_rate: Array | None


def measured_moments(
    engine: Engine, cells: Indices, maturity: float, rate_volatility_is_random: bool
) -> MeasuredMoments | None:
    """`cells` are the steps that part the time axis; every output date is among them."""
    economy, grid, correlations = engine.economy, engine.grid, engine.economy.correlations
    assets = [name for name, model in economy.driven.items() if model.has_random_volatility]
    with_rate = rate_volatility_is_random and any(correlations.with_rates(name).any() for name in assets)
    if not (with_rate or _lack_closed_form(engine, assets)):
        return None
    steps, factors = locate(grid.times, engine.layout.times), len(economy.rates.driver_correlation) * with_rate
    rates = _rates_simulator(engine, Bonds(steps, np.array([maturity]))) if with_rate else None
    chosen = [*range(factors), *(correlations.names.index(name) for name in assets)]
    root = lower_root(correlations.matrix[np.ix_(chosen, chosen)])
    drifts = (lower_root(correlations.matrix) @ engine.real_world_shifts)[chosen, :, None]
    if economy.premia and economy.premia.cir_premium is not None:
        drifts[:factors] = 0.0  # that premium is in the simulator
    period_of, blocks = np.searchsorted(steps, cells[1:]) - 1, -(-_PATH_YEARS // (_PATHS_PER_BLOCK * grid.years))
    random, on_drivers, products = np.random.default_rng(0), np.zeros(1), np.zeros(1)
    for _ in range(blocks):
        normals = np.tensordot(root, random.standard_normal((len(chosen), grid.steps, _PATHS_PER_BLOCK)), 1)
        drivers = normals + drifts
        series = [
            np.diff(_asset(engine, *each, random)[steps], axis=0)
            for each in zip(assets, drivers[factors:], strict=True)
        ]
        if rates:
            private = random.standard_normal((rates.private_count, *drivers.shape[1:]))
            rate = -np.log(rates.run(drivers[:factors], private).bond_prices(0)[:, :, 0].T) / maturity
            series += [rate[:-1], np.diff(rate, axis=0)]
        centred = np.array(series) - np.mean(series, axis=2, keepdims=True)
        increments = np.add.reduceat(normals[factors:, : cells[-1]], cells[:-1], axis=1) * np.sqrt(grid.step)
        on_drivers = on_drivers + np.einsum("acp,acp->ac", centred[: len(assets), period_of], increments)
        products = products + np.einsum("atp,btp->tab", centred, centred)
    draws, count = blocks * (_PATHS_PER_BLOCK - 1), len(assets)
    lengths = np.sqrt(np.einsum("tii->ti", products) + 1e-100)
    return MeasuredMoments(
        assets,
        on_drivers / np.diff(grid.times[cells]) / draws,
        products[:, :count, :count] / draws,
        products[:, count:, :count] / (lengths[:, count:, None] * lengths[:, None, :count]) if rates else None,
    )


def _lack_closed_form(engine: Engine, assets: list[str]) -> bool:
    """A model's own formulas hold on short steps, with no drift in its driver, and beside certain volatilities."""
    economy = engine.economy
    if len(assets) != 1:
        return bool(assets)
    drifts = economy.premia is not None and economy.has_deflator
    return drifts or substeps.substeps(engine.grid) > 1 or not economy.driven[assets[0]].follows_formulas


def _rates_simulator(engine: Engine, bonds: Bonds) -> RatesSimulator:
    rates, premia = engine.economy.rates, engine.economy.premia
    if premia:
        return rates.real_world_simulator(engine.grid, [bonds], premia.cir_premium)
    return rates.simulator(engine.grid, [bonds])


def _asset(engine: Engine, name: str, driver: Array, random: np.random.Generator) -> Array:
    """The log return over cash by (date, path), with rates on today's curve."""
    model, grid, still = engine.economy.driven[name], engine.grid, np.zeros((len(driver) + 1, driver.shape[1]))
    own = random.standard_normal((len(model.own_drivers), *driver.shape))
    private = random.standard_normal((model.private_count(grid), *driver.shape))
    inputs = AssetInputs(grid, [driver, *own], private, engine.volatility_scale(name), lambda: still, lambda: still)
    return model.log_excess_return(inputs)
