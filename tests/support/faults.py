"""Faults to plant in sound scenarios, to show that the tests can fail."""

from dataclasses import replace

import numpy as np

from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.engine import Engine


def changed(scenarios, **variables):
    return Scenarios(scenarios.layout, scenarios.variables | variables)


def drifting(scenarios, variable, drift, column=slice(None)):
    values = scenarios.variables[variable].copy()
    series = np.moveaxis(values if values.ndim == 2 else values[:, :, column], 1, -1)
    series *= np.exp(drift * scenarios.layout.times)
    return changed(scenarios, **{variable: values})


def rates_too_high(scenarios, shift):
    """The deflator drifts, but cash and the assets drift with it, so only the curve can give it away."""
    for variable, sign in (("deflator", -1), ("cash_index", 1), ("total_return_index", 1)):
        scenarios = drifting(scenarios, variable, sign * shift)
    return scenarios


def wrong_sign(engine):
    """An engine whose rates are correlated with the assets the other way round."""
    correlations = engine.economy.correlations
    signs = np.where(np.arange(len(correlations.names)) < len(correlations.level_weights), -1.0, 1.0)
    flipped = replace(correlations, matrix=correlations.matrix * np.outer(signs, signs))
    return Engine(
        replace(engine.economy, correlations=flipped), engine.grid, engine.layout.times, engine.layout.maturities
    )
