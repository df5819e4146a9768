"""Calibration of a rates model or an asset model, and its record."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Generic, TypeVar

import numpy as np

from scenarium.models.assets.model import AssetModel, AssetSetup
from scenarium.models.calibration.least_squares import Search, Solution, solve
from scenarium.models.calibration.left_out import left_out_errors
from scenarium.models.calibration.objective import quote_errors
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.calibration.smoothing import Smoothing
from scenarium.models.calibration.trials import Trials
from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError
from scenarium.models.model import Model
from scenarium.models.numerics import Array, Mask
from scenarium.models.parameters import Switches, Values
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.quotes.quotes import Quotes, root_mean_square
from scenarium.models.rates.lmm import Lmm
from scenarium.models.rates.model import RatesModel, RatesQuotes, RatesSetup
from scenarium.models.rates.volatility_surface import SURFACE
from scenarium.models.simulation.economy import Asset

ModelT = TypeVar("ModelT", bound=Model, covariant=True)

# Where a model that has a curve of its own is fitted to the market's.
CURVE_MATURITIES = np.arange(1.0, 31)
_FEWEST_STRIKES = 3
_OVERREACH_PENALTY = 1000.0


@dataclass(frozen=True, eq=False)
class Correction:
    """Prices by simulation took the place of the formula's."""

    worst: int  # the quote on which the two were furthest apart at first, with its volatility by each
    by_formula: float
    by_simulation: float
    refitted: bool  # otherwise the parameters are unchanged
    simulated: Mask  # the other quotes keep the formula


@dataclass(frozen=True, eq=False)
class Fit(Generic[ModelT]):
    model: ModelT
    solution: Solution
    pricing: Pricing | None
    correction: Correction | None = None
    smoothing: Smoothing | None = None  # where a surface was fitted

    @cached_property
    def left_out_errors(self) -> Array | None:
        if self.smoothing is None or self.pricing is None:
            return None
        return left_out_errors(self.smoothing, self.solution, self.pricing.errors)

    @property
    def left_out_rms_error(self) -> float | None:
        if self.left_out_errors is None or self.pricing is None:
            return None
        return root_mean_square(self.left_out_errors[self.pricing.quotes.weight > 0])


def fit_rates(
    family: type[RatesModel], curve: Curve, quotes: RatesQuotes | None, search: Search, switches: Switches
) -> Fit[RatesModel]:
    expiries = np.empty(0) if quotes is None else np.unique(quotes.expiry[quotes.weight > 0])
    setup = RatesSetup(curve, _with_defaults(family, switches), expiries)
    lengths = family.calibrated_lengths(setup)
    search = _holding_defaults(family, search, lengths, quotes)
    if quotes is not None and SURFACE.name in lengths and SURFACE.name not in search.given:
        return _fit_surface(family, setup, quotes, search, lengths[SURFACE.name])
    if family.curve_parameters:
        solution = _fit_own_curve(family, setup, quotes, search)
    else:

        def penalty(values: Values) -> float:
            return overreach_penalty(family.build(values, setup), expiries[-1])

        solution = _fit_quotes(
            family, lengths, lambda values: family.build(values, setup).prices, quotes, search, penalty
        )
    model = family.build(solution.values, setup)
    if quotes is None:
        return Fit(model, solution, None)
    quotes = replace(quotes, curve=model.curve) if family.curve_parameters else quotes
    return Fit(model, solution, Pricing(quotes, model.prices(quotes), family.formula_error))


def fit_asset(
    family: type[AssetModel], trials: Trials, options: EquityOptions | None, search: Search, switches: Switches
) -> Fit[AssetModel]:
    switches, exposure = _with_defaults(family, switches), trials.exposure
    options = None if options is None else family.usable(options, switches)

    def simulate(on: Trials, model: AssetModel) -> Array:
        assert options is not None
        return on.volatilities(Asset(model, options.income), options)

    setup = AssetSetup(switches, options, partial(simulate, trials), partial(simulate, trials.with_fixed_rates()))
    lengths = family.calibrated_lengths(setup)
    search = _holding_defaults(family, search, lengths, options)
    solution = _fit_quotes(
        family, lengths, lambda values: partial(family.build(values, setup).prices, exposure=exposure), options, search
    )
    model = family.build(solution.values, setup)
    return Fit(model, solution, None if options is None else Pricing(options, model.prices(options, exposure)))


def fit_to_quotes(
    family: type[Model], pricer: Callable[[Values], Callable[..., Array]], quotes: Quotes | None, search: Search
) -> Solution:
    return _fit_quotes(family, {}, pricer, quotes, _holding_defaults(family, search, {}, quotes))


def overreach_penalty(model: RatesModel, expiry: float) -> float:
    return _OVERREACH_PENALTY * max(model.overreach(expiry), 0)


def _fit_surface(
    family: type[RatesModel], setup: RatesSetup, quotes: RatesQuotes, search: Search, length: int
) -> Fit[RatesModel]:
    """First the few other parameters, from every start, under a flat surface; then all together."""
    plain = replace(search, given={**search.given, SURFACE.name: 1.0})
    first = fit_rates(family, setup.curve, quotes, plain, {**setup.switches, "volatility_structure": "constant"})
    start = first.solution.values | {SURFACE.name: (1.0,) * length}
    flat = family.build(start, setup)
    assert isinstance(flat, Lmm)
    smoothing = Smoothing(flat, quotes, search.objective, search.roughness_penalty)
    solution = solve(
        family,
        {SURFACE.name: length},
        lambda values: quote_errors(quotes, smoothing.built(values).prices(quotes), search.objective),
        quotes.weight,
        replace(search, start=start),
        lambda values: overreach_penalty(smoothing.built(values), setup.expiries[-1]),
        smoothing,
    )
    solution = replace(solution, evaluations=first.solution.evaluations + solution.evaluations)
    model = smoothing.built(solution.values)
    return Fit(model, solution, Pricing(quotes, model.prices(quotes), family.formula_error), smoothing=smoothing)


def _with_defaults(family: type[Model], switches: Switches) -> Switches:
    return {name: switches.get(name, choices[0]) for name, choices in family.switches.items()}


def _holding_defaults(family: type[Model], search: Search, lengths: Mapping[str, int], quotes: Quotes | None) -> Search:
    """A parameter with a default is calibrated only on request, which is what giving it bounds means."""
    strikes = (
        [] if quotes is None else [v for name, v in quotes.terms().items() if name.startswith(("strike", "money"))]
    )
    has_smile = any(len(np.unique(values)) >= _FEWEST_STRIKES for values in strikes)
    held = {
        parameter.name: default
        for parameter in family.parameters
        if (default := parameter.held_at(has_smile)) is not None and parameter.name not in (*search.bounds, *lengths)
    }
    given = held | dict(search.given)
    if missing := [p.name for p in family.parameters if p.historical and p.name not in given]:
        raise ModelError(f"No history gives {', '.join(missing)}.", "Name one under [estimation], or give the values.")
    return replace(search, given=given)


def _fit_quotes(
    family: type[Model],
    lengths: Mapping[str, int],
    pricer: Callable[[Values], Callable[..., Array]],
    quotes: Quotes | None,
    search: Search,
    penalty: Callable[[Values], float] = lambda _: 0.0,
) -> Solution:
    missing = [parameter.name for parameter in family.parameters if parameter.name not in search.given]
    if quotes is None:
        if missing:
            remedy = "Name a file of quotes, or give these values under parameters."
            raise ModelError(f"There are no quotes to calibrate {', '.join(missing)} to.", remedy)
        return solve(family, lengths, lambda _: np.empty(0), np.empty(0), search)

    def errors(values: Values) -> Array:
        return quote_errors(quotes, pricer(values)(quotes), search.objective)

    return solve(family, lengths, errors, quotes.weight, search, penalty)


def _fit_own_curve(family: type[RatesModel], setup: RatesSetup, quotes: RatesQuotes | None, search: Search) -> Solution:
    """The dynamics to the quotes, if there are any; then all that is left to the curve's zero rates."""
    dynamics = Solution(dict(search.given), {})
    if quotes is not None:
        placeholders = dict.fromkeys(family.curve_parameters, 0.0)
        on_quotes = replace(search, given=placeholders | dict(search.given))
        dynamics = _fit_quotes(family, {}, lambda values: family.build(values, setup).prices, quotes, on_quotes)
    settled = {name: dynamics.values[name] for name in dynamics.bounds} | dict(search.given)
    market = setup.curve.zero_rate(CURVE_MATURITIES)

    def errors(values: Values) -> Array:
        return 1e4 * (family.build(values, setup).curve.zero_rate(CURVE_MATURITIES) - market)

    shape = solve(family, {}, errors, np.ones_like(market), replace(search, given=settled))
    return Solution(
        shape.values,
        dynamics.bounds | shape.bounds,
        dynamics.on_bound + shape.on_bound,
        dynamics.converged and shape.converged,
        dynamics.evaluations + shape.evaluations,
    )
