"""The covariances that the models imply over each stored period, on the time step that is simulated.

Every series is a sum of past shocks, each times the model's response to it. Two models share only their drivers'
increments over whole steps: what happens inside a step is drawn apart, and adds variance but no covariance.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scenarium.models.numerics import Array, Indices, locate, panel_quadrature
from scenarium.models.response import Response, Shocks
from scenarium.models.scenario_set import substeps
from scenarium.models.simulation.engine import Engine
from scenarium.models.validation.measured_moments import MeasuredMoments, measured_moments

# Steps shorter than this are taken several at a time.
_CELLS_PER_YEAR = 24
# A rate's volatility counts as random once its mean falls below this share of its root mean square.
_NEARLY_CERTAIN = 0.98


@dataclass(frozen=True, eq=False)
class _Series:
    drivers: slice  # its model's, in the correlation matrix
    response: Response
    family: str  # those of one family are drawn jointly inside a step


def period_covariances(engine: Engine, maturity: float) -> Array:
    """By period, among the levels at its start and then the changes over it, in the order of the cross products."""
    economy, grid, dates = engine.economy, engine.grid, engine.layout.times
    steps = locate(grid.times, dates)
    cells = np.union1d(np.arange(0, steps[-1], max(grid.steps_per_year // _CELLS_PER_YEAR, 1)), steps)
    edges, (times, weights) = grid.times[cells], _quadrature(engine, cells)
    series = _all_series(engine, Shocks(grid, times, dates), maturity)
    levels = [0, 1 + len(economy.driven)] if economy.inflation else [0]
    rows = [series[index] for index in levels] + series
    jointly = np.array([[a.family == b.family for b in rows] for a in rows])
    assets = {name: len(levels) + 1 + index for index, name in enumerate(economy.driven)}
    on_average, in_size = np.abs(series[0].response.mean[-1]).sum(), np.abs(series[0].response.size[-1]).sum()
    measured = measured_moments(engine, cells, maturity, on_average < _NEARLY_CERTAIN * in_size)
    chosen, width = [assets[name] for name in measured.assets] if measured else [], max(s.drivers.stop for s in series)
    matrix = economy.correlations.matrix[:width, :width]
    firsts, cell_at = np.searchsorted(times, edges), np.searchsorted(cells, steps)

    covariances = []
    for period, (first, last) in enumerate(pairwise(cell_at)):
        start, end, spans = firsts[first], firsts[last], np.diff(edges[: last + 1])
        mean, size = loadings = np.zeros((2, len(rows), end, len(matrix)))
        for row, each in enumerate(rows):
            for into, response in zip(loadings, (each.response.mean, each.response.size), strict=True):
                into[row, :start, each.drivers] = response[period, :start]
                if row >= len(levels):
                    into[row, :, each.drivers] = response[period + 1, :end] - into[row, :, each.drivers]
        on_cells = np.add.reduceat(mean * weights[:end, None], firsts[:last], axis=1) / spans[:, None]
        for row, on_driver in zip(chosen, measured.loadings if measured else (), strict=True):
            on_cells[row, first:, rows[row].drivers] = on_driver[first:last, None]
        covariance = _covariance(on_cells, spans, matrix)
        within = _covariance(size, weights[:end], matrix)
        covariance[jointly] = within[jointly]
        for name, model in economy.driven.items():
            row, share = assets[name], model.driver_share(dates[period], dates[period + 1])
            if share:
                explained = (weights[start:end] @ mean[row, start:].sum(axis=1)) ** 2 / spans[first:].sum()
                covariance[row, row] = max(covariance[row, row], explained / share**2)
        if measured:
            _put_measured(covariance, measured, period, chosen, [0, len(levels)])
        covariances.append(covariance)
    return np.array(covariances)


def _put_measured(
    covariance: Array, measured: MeasuredMoments, period: int, assets: list[int], rate: list[int]
) -> None:
    covariance[np.ix_(assets, assets)] = measured.covariances[period]
    if measured.with_rate is not None:
        deviation = np.sqrt(np.abs(np.diag(covariance)))
        cross = measured.with_rate[period] * np.outer(deviation[rate], deviation[assets])
        covariance[np.ix_(rate, assets)], covariance[np.ix_(assets, rate)] = cross, cross.T


def _covariance(loadings: Array, weights: Array, correlation: Array) -> Array:
    """From loadings by (series, time, driver)."""
    return np.tensordot(loadings @ correlation * weights[:, None], loadings, ((1, 2), (1, 2)))


def _quadrature(engine: Engine, cells: Indices) -> tuple[Array, Array]:
    """Panels of at most a month, inside which no volatility jumps."""
    count, breaks = substeps.substeps(engine.grid), engine.economy.rates.volatility_breaks
    edges = np.interp(np.arange((len(cells) - 1) * count + 1) / count, np.arange(len(cells)), engine.grid.times[cells])
    return panel_quadrature(np.union1d(edges, breaks[(breaks < edges[-1]) & (locate(edges, breaks) < 0)]), 3)


def _all_series(engine: Engine, shocks: Shocks, maturity: float) -> list[_Series]:
    economy, rates = engine.economy, engine.economy.rates
    level = (
        rates.real_world_response(shocks, maturity, economy.premia.cir_premium)
        if economy.premia
        else rates.zero_rate_response(shocks, maturity)
    )
    driver = len(rates.driver_correlation)
    series = [_Series(slice(driver), level, "rates")]
    for name, model in economy.driven.items():
        scale = engine.volatility_scale(name)[np.searchsorted(engine.grid.times, shocks.times) - 1]
        response = Response.certain((scale * model.driver_response(shocks))[..., None])
        series.append(_Series(slice(driver, driver + 1), response, f"assets.{name}"))
        driver += 1
    if inflation := economy.inflation:
        family = "rates" if inflation.is_drawn_with_rates else "inflation"
        surprises = np.stack([inflation.surprises(np.minimum(shocks.times, t), t) for t in shocks.dates], axis=1)
        drivers = slice(driver, driver + len(inflation.drivers)) if inflation.drivers else series[0].drivers
        series += [_Series(drivers, Response.certain(each), family) for each in surprises]
    return series
