"""The same work in QuantLib and pyesg."""

import sys
from pathlib import Path

import numpy as np
import pyesg
import QuantLib as ql

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from scenarium.models.assets.heston import Heston
from support import quantlib

RATE, SPEED, RATE_VOLATILITY, VOLATILITY, CORRELATION = 0.03, 0.04, 0.01, 0.2, 0.2
HESTON = {
    "initial_variance": 0.027,
    "mean_reversion": 0.17,
    "long_run_variance": 0.07,
    "vol_of_variance": 0.18,
    "correlation": -0.79,
}
_STOP = ql.EndCriteria(1000, 100, 1e-8, 1e-8, 1e-8)


def _spot():
    return ql.QuoteHandle(ql.SimpleQuote(1.0))


def _flat(rate):
    """With the plainest day count and no range checks, QuantLib is several times faster."""
    curve = ql.FlatForward(quantlib.TODAY, rate, ql.Actual365Fixed())
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def quantlib_process(model):
    rates, none = _flat(RATE), _flat(0.0)
    if model == "heston":
        return ql.HestonProcess(rates, none, _spot(), *HESTON.values())
    volatility = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(quantlib.TODAY, ql.NullCalendar(), VOLATILITY, ql.Actual365Fixed())
    )
    parts = [
        ql.HullWhiteProcess(rates, SPEED, RATE_VOLATILITY),
        ql.BlackScholesMertonProcess(_spot(), none, rates, volatility),
    ]
    return ql.StochasticProcessArray(parts, [[1, CORRELATION], [CORRELATION, 1]])


def quantlib_generator(model, years, steps, seed=1):
    process, grid = quantlib_process(model), ql.TimeGrid(years, steps)
    numbers = ql.UniformRandomSequenceGenerator(2 * steps, ql.UniformRandomGenerator(seed))
    return ql.GaussianMultiPathGenerator(process, grid, ql.GaussianRandomSequenceGenerator(numbers), False)


def quantlib_paths(model, paths, years, steps):
    """Generation alone: nothing is copied out."""
    generator = quantlib_generator(model, years, steps)
    for _ in range(paths):
        generator.next()


def pyesg_heston():
    _, kappa, theta, xi, rho = HESTON.values()
    return pyesg.HestonProcess(mu=RATE, theta=theta, kappa=kappa, sigma=xi, rho=rho)


def pyesg_paths(model, paths, years, steps, seed=1):
    size = {"dt": years / steps, "n_scenarios": paths, "n_steps": steps, "random_state": seed}
    if model == "heston":
        return pyesg_heston().scenarios([1.0, HESTON["initial_variance"]], **size)
    pyesg.OrnsteinUhlenbeckProcess(mu=RATE, sigma=RATE_VOLATILITY, theta=SPEED).scenarios(RATE, **size)
    return pyesg.GeometricBrownianMotion(mu=RATE, sigma=VOLATILITY).scenarios(1.0, **size)


def quantlib_g2(curve, quotes):
    """From QuantLib's own start. Return the calibration, and a function that then gives its error in bp."""
    handle, year = quantlib.term_structure(curve), ql.Period(1, ql.Years)
    index = ql.IborIndex(
        "annual", year, 0, ql.EURCurrency(), ql.NullCalendar(), ql.Unadjusted, False, quantlib.DAYS, handle
    )
    model, helpers = ql.G2(handle), []
    for expiry, tenor, volatility in zip(quotes.expiry, quotes.tenor, quotes.volatility, strict=True):
        terms = int(expiry) * year, int(tenor) * year, ql.QuoteHandle(ql.SimpleQuote(volatility)), index, year
        kind = ql.BlackCalibrationHelper.RelativePriceError
        helpers.append(
            ql.SwaptionHelper(*terms, quantlib.DAYS, quantlib.DAYS, handle, kind, ql.nullDouble(), 1.0, ql.Normal)
        )
        helpers[-1].setPricingEngine(ql.G2SwaptionEngine(model, 6, 16))

    def error():
        fitted = [helper.impliedVolatility(helper.modelValue(), 1e-10, 200, 1e-5, 0.1) for helper in helpers]
        return 1e4 * np.sqrt(np.mean((fitted - quotes.volatility) ** 2))

    return lambda: model.calibrate(helpers, ql.LevenbergMarquardt(), _STOP), error


def quantlib_heston(curve, quotes):
    """As above, from our start, in points of volatility."""
    start = [sum(parameter.starts) / 2 for parameter in Heston.parameters]
    handle, none, helpers = quantlib.term_structure(curve), quantlib.flat(0.0), []
    model = ql.HestonModel(ql.HestonProcess(handle, none, _spot(), *start))
    engine = ql.AnalyticHestonEngine(model)
    for maturity, strike, volatility in zip(quotes.maturity, quotes.moneyness, quotes.volatility, strict=True):
        terms = (
            ql.Period(int(maturity), ql.Years),
            ql.NullCalendar(),
            1.0,
            strike,
            ql.QuoteHandle(ql.SimpleQuote(volatility)),
        )
        helpers.append(ql.HestonModelHelper(*terms, handle, none, ql.BlackCalibrationHelper.ImpliedVolError))
        helpers[-1].setPricingEngine(engine)

    def error():
        return 100 * np.sqrt(np.mean([helper.calibrationError() ** 2 for helper in helpers]))

    return lambda: model.calibrate(helpers, ql.LevenbergMarquardt(), _STOP), error
