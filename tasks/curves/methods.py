"""Each method of the [curve] section, on quotes that are already liquid and net of credit risk."""

import datetime as dt

from scenarium.data_contracts.config.curve import CurveConfig
from scenarium.data_contracts.curve_quotes import CurveQuotes
from scenarium.models.curves import Curve, LogLinear, NelsonSiegel, SmithWilson, Spline
from scenarium.models.curves.solvency2_2027 import APPLIES_FROM, Solvency2027, regulatory_alpha
from scenarium.models.errors import ModelError
from scenarium.models.numerics import SAME_TIME

_EURO_SMOOTHING_POINT = 20.0


def method_on(date: dt.date, settings: CurveConfig) -> str:
    if settings.method == "eiopa":
        return "solvency2_2027" if date >= APPLIES_FROM else "smith_wilson"
    return settings.method


def basic_and_adjusted(
    method: str, quotes: CurveQuotes, settings: CurveConfig, adjustment: float, currency: str, date: dt.date
) -> tuple[Curve, Curve]:
    """The curve without the volatility adjustment, and with it. Each method adds it in its own way."""
    if method == "smith_wilson":
        fitted = smith_wilson(quotes, settings)
        if not adjustment:
            return fitted, fitted
        last = settings.last_liquid_point or float(quotes.maturities[-1])
        point = convergence_point(last, settings)
        return fitted, fitted.with_volatility_adjustment(adjustment, last, point, settings.alpha)
    if method == "solvency2_2027":
        reviewed = solvency2_2027(quotes, settings, currency, date)
        return reviewed, reviewed.with_volatility_adjustment(adjustment) if adjustment else reviewed
    basic = without_ufr(method, quotes, settings, 0.0)
    return basic, without_ufr(method, quotes, settings, adjustment) if adjustment else basic


def convergence_point(last_liquid_point: float, settings: CurveConfig) -> float:
    return last_liquid_point + (settings.convergence_period or max(40, 60 - last_liquid_point))


def smith_wilson(quotes: CurveQuotes, settings: CurveConfig) -> SmithWilson:
    last = settings.last_liquid_point or float(quotes.maturities[-1])
    return SmithWilson.fit(*quotes.instruments(), _ufr(settings), settings.alpha, convergence_point(last, settings))


def solvency2_2027(quotes: CurveQuotes, settings: CurveConfig, currency: str, date: dt.date) -> Solvency2027:
    point = settings.first_smoothing_point or settings.last_liquid_point
    if point is None and currency.upper() != "EUR":
        raise ModelError("This key is missing.", "Give the currency's first smoothing point.", "first_smoothing_point")
    point = point or _EURO_SMOOTHING_POINT
    if settings.llfr_weights is None and quotes.maturities[-1] > point + SAME_TIME:
        remedy = "Give EIOPA's weights for the date, as in { 20 = 0.33, 25 = 0.12, 30 = 0.48, 40 = 0.04, 50 = 0.03 }."
        raise ModelError(f"Quotes beyond {point:g} years need weights.", remedy, "llfr_weights")
    alpha = settings.alpha or regulatory_alpha(currency, date.year, settings.phase_in)
    weights = settings.llfr_weights or {point: 1.0}
    return Solvency2027.extrapolating(quotes.bootstrap(), point, weights, _ufr(settings), alpha)


def without_ufr(method: str, quotes: CurveQuotes, settings: CurveConfig, adjustment: float) -> Curve:
    """Par swaps are bootstrapped first. The volatility adjustment is added to the zero rates before the fit."""
    nodes = quotes.instruments()[0] if method == "spline" else quotes.maturities
    discounts = quotes.bootstrap().discount(nodes)
    if adjustment:
        discounts = (discounts ** (-1 / nodes) + adjustment) ** -nodes
    if method in ("nelson_siegel", "svensson"):
        return NelsonSiegel.fit(nodes, discounts, 1 if method == "nelson_siegel" else 2, settings.decay_times)
    return (Spline if method == "spline" else LogLinear)(nodes, discounts)


def _ufr(settings: CurveConfig) -> float:
    if settings.ufr is None:
        raise ModelError("This method needs the ultimate forward rate.", "Add it, as in ufr = 0.033.", "ufr")
    return settings.ufr
