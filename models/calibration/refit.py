"""Fitting a market model again, to the prices that its scenarios give.

The ratio of the scenarios' volatility to the formula's changes slowly with the parameters. So each round fits the
formula times that ratio, and then measures the ratio again.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarium.models.calibration.fit import overreach_penalty
from scenarium.models.calibration.least_squares import Search, Solution, solve
from scenarium.models.calibration.objective import quote_errors
from scenarium.models.calibration.simulated_prices import SimulatedPrices, simulate_prices
from scenarium.models.calibration.smoothing import Smoothing
from scenarium.models.numerics import Array
from scenarium.models.parameters import Values
from scenarium.models.rates.lmm import Lmm
from scenarium.models.rates.model import RatesQuotes

_MOST_ROUNDS, _LEAST_GAIN = 5, 0.03
# A quote that the scenarios barely price must not throw the next fit off.
_RATIOS = (0.5, 2.0)
# The formula errs most at the corners of a cube, and plain least squares would leave much of that error there. So where
# a quote ends further from the market than the formula had it, the square of what passes the leeway adds to its error.
_LEEWAY_BP, _EXCESS_PER_BP = 2.0, 3.0


@dataclass(frozen=True, eq=False)
class Refit:
    model: Lmm
    solution: Solution
    found: SimulatedPrices


@dataclass(frozen=True, eq=False)
class _Aim:
    quotes: RatesQuotes
    search: Search
    allowed: Array  # each quote's distance from the market, in bp, beyond which it weighs more
    smoothing: Smoothing | None

    def errors(self, volatility: Array) -> Array:
        quotes = self.quotes
        misses = (volatility - quotes.volatility) * quotes.per_unit
        distance = np.maximum(np.abs(misses), self.allowed)
        stretch = 1 + _EXCESS_PER_BP * (distance - self.allowed) ** 2 / distance
        if self.search.objective == "volatility":
            return stretch * misses
        return stretch * quote_errors(quotes, quotes.price_and_vega(volatility)[0], self.search.objective)

    def cost(self, refit: Refit) -> float:
        rough = np.sum(self.smoothing.roughness(refit.solution.values) ** 2) if self.smoothing else 0.0
        weight = self.quotes.weight
        return float(np.sum(weight * self.errors(refit.found.volatility) ** 2) + weight.mean() * rough)


def refit_to_scenarios(
    model: Lmm,
    solution: Solution,
    found: SimulatedPrices,
    search: Search,
    steps_per_year: int,
    smoothing: Smoothing | None = None,
) -> Refit:
    """The round whose scenarios are nearest the market. With no free parameter, that is the model as it came."""
    quotes = found.quotes
    allowed = np.abs(found.formula_volatility - quotes.volatility) * quotes.per_unit + _LEEWAY_BP
    aim = _Aim(quotes, search, allowed, smoothing)
    rounds = [Refit(model, solution, found)]
    while solution.bounds and len(rounds) <= _MOST_ROUNDS:
        rounds.append(_next_round(rounds[-1], aim, steps_per_year))
        if not abs(aim.cost(rounds[-1]) / aim.cost(rounds[-2]) - 1) > _LEAST_GAIN:
            break
    best = min(rounds, key=aim.cost)
    return replace(best, solution=replace(best.solution, evaluations=sum(r.solution.evaluations for r in rounds)))


def _next_round(last: Refit, aim: _Aim, steps_per_year: int) -> Refit:
    quotes, found, values = aim.quotes, last.found, last.solution.values
    ratio = np.clip(found.volatility / np.fmax(found.formula_volatility, 1e-12), *_RATIOS)
    ratio, expiry = np.where(found.simulated, ratio, 1.0), float(quotes.expiry[quotes.weight > 0].max())

    def built(values: Values) -> Lmm:
        fields: dict[str, Any] = dict(values)
        return replace(last.model, **fields)

    held = {name: value for name, value in values.items() if name not in last.solution.bounds}
    solution = solve(
        type(last.model),
        {name: len(value) for name, value in values.items() if isinstance(value, tuple)},
        lambda values: aim.errors(ratio * quotes.implied(built(values).prices(quotes))),
        quotes.weight,
        replace(aim.search, given=held, start=values),
        lambda values: overreach_penalty(built(values), expiry),
        aim.smoothing,
    )
    model = built(solution.values)
    return Refit(model, solution, simulate_prices(model, quotes, steps_per_year))
