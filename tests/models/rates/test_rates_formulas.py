"""The formulas of the models beyond Hull-White, against QuantLib and published values."""

import numpy as np
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose
from scipy.stats import kstest, ncx2

from scenarium.models.curves import LogLinear
from scenarium.models.rates import sabr
from scenarium.models.rates.cir_paths import _Factor
from scenarium.models.rates.cirpp import Cir2pp, Cirpp
from scenarium.models.rates.g2pp import G2pp
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.rates.lmm import Lmm
from scenarium.models.rates.vasicek import Vasicek
from scenarium.models.square_root import SquareRoot
from support import quantlib
from support.data import caps, example_curve, swaptions

CURVE = example_curve()
QUOTES = swaptions(CURVE, [1, 5, 10, 15], [1, 10, 30, 5], [0, 0.01, 0, -0.01])


@pytest.mark.parametrize("correlation", [-0.9, 0.4])
def test_g2pp_swaptions_agree_with_quantlib(correlation):
    values = {"mean_reversion": 0.5, "volatility": 0.012, "second_mean_reversion": 0.03, "second_volatility": 0.01}
    handle = quantlib.term_structure(CURVE)
    pricer = ql.G2SwaptionEngine(ql.G2(handle, *values.values(), correlation), 8, 2000)
    ours = G2pp(curve=CURVE, correlation=correlation, **values).prices(QUOTES)
    assert_allclose(ours, quantlib.swaption_prices(handle, pricer, QUOTES), atol=2e-7)


def test_cirpp_bond_options_agree_with_quantlib():
    model = ql.ExtendedCoxIngersollRoss(quantlib.flat(0.03), 0.06, 0.2, 0.08, 0.04)
    quotes = swaptions(LogLinear.flat(0.03), 3, 5, [0.005, -0.005], period=5)
    flows = quotes.cash_flows[:, -1]
    theirs = [flow * model.discountBondOption(kind, 1 / flow, 3, 8) for flow, kind in zip(flows, (-1, 1), strict=True)]
    assert_allclose(Cirpp(quotes.curve, 0.2, 0.06, 0.08, 0.04).prices(quotes), theirs, atol=1e-10)


@pytest.mark.parametrize(("volatility", "bp"), [(0.004, 0.05), (0.1, 1)], ids=["far_from_zero", "near_zero"])
def test_two_like_factors_add_up_to_one(volatility, bp):
    halves = Cir2pp(CURVE, 0.1, 0.02, volatility, 0.03, 0.1, 0.04, volatility, 0.02)
    whole = Cirpp(CURVE, 0.1, 0.06, volatility, 0.05)
    quotes = swaptions(CURVE, [1, 5, 10], [1, 10, 30])
    assert_allclose(1e4 * quotes.implied(halves.prices(quotes)), 1e4 * quotes.implied(whole.prices(quotes)), atol=bp)


def test_published_cir_bonds():
    # FinanceModels.jl; the second case breaks Feller's condition.
    first = [0.947503053857, 0.731755780942, 0.514277221058, 0.122202611804]
    assert_allclose(np.exp(SquareRoot(0.05, 0.3, 0.08, 0.15).log_discount([1, 5, 10, 30])), first, atol=1e-12)
    second = [0.950729464416, 0.821656416270, 0.723687625316]
    assert_allclose(np.exp(SquareRoot(0.05, 0.1, 0.1, 0.5).log_discount([1, 5, 10])), second, atol=1e-12)


@pytest.mark.parametrize("volatility", [0.03, 0.15, 0.3])
def test_a_cir_step_has_the_non_central_chi_square_law(volatility):
    factor = _Factor(SquareRoot(0.01, 0.2, 0.04, volatility), 0.5)
    normals = np.random.default_rng(1).standard_normal((4, 1, 100_000))
    drawn = factor.run(normals[0], normals[1:])[1]
    law = ncx2(4 * 0.2 * 0.04 / volatility**2, 0.01 * np.exp(-0.1) / factor.unit, scale=factor.unit)
    assert kstest(drawn, law.cdf).pvalue > 0.001 > kstest(1.06 * drawn, law.cdf).pvalue


@pytest.mark.parametrize("speed", [0.002, 0.44])
def test_vasicek_bonds_agree_with_quantlib(speed):
    theirs = ql.Vasicek(0.0266, speed, 0.0566, 0.01, 0.2)
    # QuantLib adds the price of risk to the drift; the convention here takes it off.
    ours = Vasicek(speed, 0.0566, 0.01, 0.0266, -0.2).curve
    assert_allclose(ours.discount([1, 10, 50]), [theirs.discountBond(0, t, 0.0266) for t in (1, 10, 50)], rtol=1e-8)


def test_caps_and_floors_agree_with_quantlib():
    curve, handle, half = LogLinear.flat(0.03), quantlib.flat(0.03), ql.Period(6, ql.Months)
    calendar, rule = ql.NullCalendar(), ql.Unadjusted
    index = ql.IborIndex("half", half, 0, ql.EURCurrency(), calendar, rule, False, quantlib.DAYS, handle)
    dates = ql.Schedule(
        quantlib.after(0.5), quantlib.after(7), half, calendar, rule, rule, ql.DateGeneration.Forward, False
    )
    quotes = caps(curve, 7, [0.04, 0.02])
    normal = ql.ConstantOptionletVolatility(quantlib.TODAY, calendar, rule, 0.01, quantlib.DAYS, ql.Normal)
    for ours, pricer in (
        (quotes.prices, ql.BachelierCapFloorEngine(handle, ql.OptionletVolatilityStructureHandle(normal))),
        (
            quotes.lognormal_prices(np.full(2, 0.3), np.full(2, 0.02)),
            ql.BlackCapFloorEngine(handle, ql.QuoteHandle(ql.SimpleQuote(0.3)), quantlib.DAYS, 0.02),
        ),
        (HullWhite(curve, 0.05, 0.01).prices(quotes), ql.AnalyticCapFloorEngine(ql.HullWhite(handle, 0.05, 0.01))),
    ):
        theirs = [ql.Cap(ql.IborLeg([1], dates, index), [0.04]), ql.Floor(ql.IborLeg([1], dates, index), [0.02])]
        for instrument in theirs:
            instrument.setPricingEngine(pricer)
        assert_allclose(ours, [instrument.NPV() for instrument in theirs], atol=1e-10)


def test_an_annual_lmm_caplet_is_blacks():
    model = Lmm(
        curve=CURVE, short_volatility=0.009, hump=0, decay=0, long_volatility=0.009, correlation_decay=0.1, shift=0.02
    )
    quotes = swaptions(CURVE, 7, 1, 0.01)
    forward = quotes.forward[0]
    theirs = ql.blackFormula(1, forward + 0.01, forward, 0.009 / (forward + 0.02) * np.sqrt(7), quotes.annuity[0], 0.02)
    assert model.prices(quotes) == pytest.approx(theirs, rel=1e-10)


def test_hagans_normal_volatility_agrees_with_quantlib():
    strikes, ones = np.array([0.07, 0.09, 0.11]), np.ones(3)
    ours = sabr.normal_volatility(0.09 * ones, strikes, 5 * ones, 0.009 * ones, 0.5, -0.3 * ones, 0.35 * ones)
    theirs = [ql.sabrVolatility(strike, 0.09, 5, 0.009 / 0.3, 0.5, 0.35, -0.3, ql.Normal) for strike in strikes]
    assert_allclose(ours, theirs, atol=3e-6)


def test_constant_sabr_parameters_are_their_own_effective_ones():
    steps = np.full((1, 2000), 5 / 2000)
    found = sabr.effective_parameters(0.01**2 * steps, -0.3 * 0.4 * 0.01 * steps, 0.4**2 * steps, np.array([5.0]))
    assert_allclose(np.ravel(found), [0.01, -0.3, 0.4], rtol=1e-5)
