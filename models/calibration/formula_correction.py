"""When a market model's formula gives way to prices by simulation.

The formulas freeze the swap rate's weights and expand in the variance, so their error grows with volatility, expiry
and tenor. A fit whose formula holds is left exactly as it is.
"""

from dataclasses import dataclass

import numpy as np

from scenarium.models.calibration.fit import Correction, Fit
from scenarium.models.calibration.least_squares import Search
from scenarium.models.calibration.objective import quote_errors
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.calibration.refit import refit_to_scenarios
from scenarium.models.calibration.simulated_prices import SimulatedPrices, simulate_prices
from scenarium.models.numerics import Array, Mask
from scenarium.models.quotes.caps import Caps
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.rates.lmm import Lmm
from scenarium.models.rates.model import RatesModel, RatesQuotes
from scenarium.models.scenario_set.scenarios import Layout

# A first look with few scenarios clears a formula whose gaps are all within this share of its limit.
_FIRST_LOOK_SETS, _CLEARLY_WITHIN = 1, 0.5
_NOISE_IN_ERRORS = 4.0


@dataclass(frozen=True, eq=False)
class RunTerms:
    """What decides whether a gap matters to a run."""

    steps_per_year: int
    stored: Layout
    extra_tolerance: float = 0.0  # in bp: what the user accepts beyond the gate's default


def corrected(fit: Fit[RatesModel], search: Search, pricing: str, run: RunTerms) -> Fit[RatesModel]:
    """The same fit, unless simulation is asked for or shows the formula to be wrong."""
    if not isinstance(fit.model, Lmm) or fit.pricing is None or pricing == "formula":
        return fit
    quotes = fit.pricing.quotes
    assert isinstance(quotes, Swaptions | Caps)
    if pricing == "simulation":
        found = simulate_prices(fit.model, quotes, run.steps_per_year)
        return _corrected(fit, found, found.simulated, search, run)
    if not (failure := _formula_failure(fit.model, quotes, run)):
        return fit
    found, wrong = failure
    # Given parameters that suit the formula better than the scenarios are wrong, and the gate is left to say so.
    if not fit.solution.bounds and _cost(quotes, found.prices, search) >= _cost(quotes, found.formula, search):
        return fit
    return _corrected(fit, found, wrong, search, run)


def _formula_failure(model: Lmm, quotes: RatesQuotes, run: RunTerms) -> tuple[SimulatedPrices, Mask] | None:
    """The simulated prices and the quotes at fault, if the formula is beyond its limit on any that the run stores."""
    stored, limit = quotes.priced_by(run.stored), model.formula_limit + run.extra_tolerance
    if not stored.any():
        return None
    horizon = float(quotes.expiry[stored].max())
    first = simulate_prices(model, quotes, run.steps_per_year, _FIRST_LOOK_SETS, horizon)
    if np.all(np.abs(first.gaps[stored]) <= _CLEARLY_WITHIN * limit):
        return None
    found = simulate_prices(model, quotes, run.steps_per_year)
    noise = model.formula_error + run.extra_tolerance + _NOISE_IN_ERRORS * found.standard_errors
    wrong = stored & (np.abs(found.gaps) > np.maximum(limit, noise))
    return (found, wrong) if wrong.any() else None


def _corrected(
    fit: Fit[RatesModel], found: SimulatedPrices, suspect: Mask, search: Search, run: RunTerms
) -> Fit[RatesModel]:
    model = fit.model
    assert isinstance(model, Lmm)
    refit = refit_to_scenarios(model, fit.solution, found, search, run.steps_per_year, fit.smoothing)
    worst = int(np.argmax(np.abs(found.gaps) * suspect))
    by_formula, by_simulation = float(found.formula_volatility[worst]), float(found.volatility[worst])
    correction = Correction(worst, by_formula, by_simulation, refit.model is not model, found.simulated)
    pricing = Pricing(found.quotes, refit.found.prices, refit.model.formula_error)
    return Fit(refit.model, refit.solution, pricing, correction, fit.smoothing)


def _cost(quotes: RatesQuotes, prices: Array, search: Search) -> float:
    return float(np.sum(quotes.weight * quote_errors(quotes, prices, search.objective) ** 2))
