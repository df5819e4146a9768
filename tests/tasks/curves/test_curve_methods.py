"""Curves built through the configuration, against EIOPA's figures."""

import csv
import datetime as dt

import numpy as np
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose, assert_array_equal

from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.tables.reader import read_table
from scenarium.models.curves import LogLinear, NelsonSiegel
from scenarium.models.curves.curve import as_published
from scenarium.models.curves.nelson_siegel import BETA_BOUND, DECAY_BOUNDS
from scenarium.models.curves.par_swaps import ParSwaps, par_rates
from scenarium.models.curves.real import RealCurve
from scenarium.models.curves.solvency2_2027 import regulatory_alpha, undertaking_adjustment
from scenarium.models.errors import ModelError
from scenarium.tasks.curves.building import build_curve
from scenarium.tasks.ingestion.overrides import as_overrides
from support import quantlib
from support.data import shared_data

# Par quotes in per cent before the credit risk adjustment, backed out of EIOPA's Qb.
SWAPS_2025 = {1: 2.176, 2: 2.2621, 3: 2.3795, 4: 2.48, 5: 2.569, 6: 2.651, 7: 2.732, 8: 2.8, 9: 2.8631, 10: 2.927}
SWAPS_2025 |= {11: 2.979, 12: 3.027, 13: 3.0779, 15: 3.143, 20: 3.233}
SWAPS_2022 = {1: 3.276, 2: 3.393, 3: 3.305, 4: 3.256, 5: 3.235, 6: 3.215, 7: 3.197, 8: 3.192, 9: 3.193, 10: 3.196}
SWAPS_2022 |= {11: 3.2025, 12: 3.19, 15: 3.137, 20: 2.927}
LONG_SWAPS = SWAPS_2025 | {25: 3.25, 30: 3.2431, 40: 3.206, 50: 3.131}
WEIGHTS = {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}
EURO = {"ufr": "3.3 %", "credit_risk_adjustment": "10 bp"}


def built(quotes, kind="par_rate", date="2025-12-31", **settings):
    day = dt.date.fromisoformat(date)
    overrides = as_overrides({f"curve.{key}": value for key, value in settings.items()})
    config = parse_config(b'name = "a"\ncurrency = "EUR"\n[curve]\nfile = "f"', "config", day, overrides)
    text = f"maturity,{kind}\n" + "".join(f"{m},{q}{'%' * kind.endswith('rate')}\n" for m, q in quotes.items())
    return build_curve(read_table("f", text.encode(), "curve", config.curve, day), config, day)


def published(curve, maturities):
    return (100 * as_published(curve.zero_rate(maturities))).round(3)


@pytest.mark.parametrize(
    ("quotes", "ufr", "adjustment", "alpha", "rates"),
    [
        (SWAPS_2025, 0.033, 0, 0.073632, [2.076, 2.863, 3.209, 3.285, 3.311, 3.308, 3.305]),
        (SWAPS_2025, 0.033, 0.0014, 0.087300, [2.216, 3.003, 3.349, 3.406, 3.378, 3.348, 3.332]),
        (SWAPS_2022, 0.0345, 0, 0.120275, [3.176, 3.092, 2.765, 2.730, 3.037, 3.201, 3.284]),
        (SWAPS_2022, 0.0345, 0.0019, 0.117071, [3.366, 3.282, 2.955, 2.887, 3.120, 3.251, 3.317]),
    ],
)
def test_eiopas_smith_wilson_curves(quotes, ufr, adjustment, alpha, rates):
    curve = built(quotes, **EURO | {"ufr": ufr, "volatility_adjustment": adjustment}).curve
    assert curve.alpha == alpha
    assert_array_equal(published(curve, [1, 10, 20, 30, 60, 100, 150]), rates)


def test_eiopas_qb_of_august_2021():
    rates = [
        -0.615,
        -0.575,
        -0.535,
        -0.485,
        -0.425,
        -0.375,
        -0.3145,
        -0.245,
        -0.185,
        -0.125,
        -0.0711,
        -0.019,
        0.111,
        0.215,
    ]
    curve = built(dict(zip([*range(1, 13), 15, 20], rates, strict=True)), ufr=0.036, alpha=0.133394).curve
    expected = [-0.595565345863908, -0.0744222471345392, -1.85022125156483, 1.36047951448615]
    assert_allclose(curve.qb[[0, 1, 14, 19]], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "llfr", "rates"),
    [
        ("par_rate", 0.032248871278, [2.076, 2.863, 3.209, 3.235, 3.260, 3.266, 3.280, 3.287]),
        ("zero_rate", 0.031883027974, [2.076, 2.827, 3.133, 3.176, 3.223, 3.235, 3.261, 3.274]),
    ],
)
def test_eiopas_example_of_the_2027_method(kind, llfr, rates):
    curve = built(LONG_SWAPS, kind, method="solvency2_2027", llfr_weights=WEIGHTS, **EURO).curve
    assert curve.llfr == pytest.approx(llfr, abs=1e-12)
    assert_array_equal(published(curve, [1, 10, 20, 30, 50, 60, 100, 150]), rates)


def test_the_2027_adjustment_multiplies_rounded_rates_and_moves_the_llfr_by_its_weight():
    result = built(LONG_SWAPS, method="solvency2_2027", llfr_weights=WEIGHTS, volatility_adjustment="34 bp", **EURO)
    assert result.curve.zero_rate(10) == pytest.approx(1.02863 * 1.0034 - 1, abs=1e-14)
    assert result.curve.llfr - result.basic.llfr == pytest.approx(0.33 * np.log(1.0034))


def test_the_2027_adjustment_from_its_formula():
    assert undertaking_adjustment(0.005, 0.8) == 0.0034
    assert undertaking_adjustment(0.005, 0.8, country_spread=0.0125, debt_share=0.6) == 0.0054
    assert undertaking_adjustment(0.005, 0.8, 0.0125, 0.6, factor=1.05) == 0.0036
    formula = {"risk_corrected_spread": "50 bp", "sensitivity_ratio": 0.8}
    assert built(SWAPS_2025, volatility_adjustment=formula, **EURO).parameters["volatility_adjustment"] == 0.0034


def test_the_regime_follows_the_date():
    settings = EURO | {"method": "eiopa", "last_liquid_point": 20, "llfr_weights": WEIGHTS, "phase_in": True}
    before, after = (built(LONG_SWAPS, date=date, **settings).parameters for date in ("2026-12-31", "2027-01-31"))
    assert (before["method"], before["alpha"], after["method"], after["alpha"]) == (
        "smith_wilson",
        0.073632,
        "solvency2_2027",
        0.2,
    )
    assert [regulatory_alpha("EUR", year, True) for year in (2028, 2031, 2040)] == [0.182, 0.128, 0.11]
    assert (regulatory_alpha("SEK", 2029, True), regulatory_alpha("SEK", 2029, False)) == (0.58, 0.4)


def test_a_tie_is_rounded_away_from_zero():
    assert as_published([-0.003635, 0.010665]).tolist() == [-0.00364, 0.01067]


@pytest.mark.parametrize("frequency", [1, 2, 4])
@pytest.mark.parametrize("method", ["smith_wilson", "solvency2_2027", "spline", "bootstrap"])
def test_exact_methods_price_their_swaps_at_par(method, frequency):
    curve = built(SWAPS_2025, method=method, coupon_frequency=frequency, **EURO).curve
    rates = par_rates(curve, np.array(list(SWAPS_2025), float), frequency)
    assert_allclose(rates, np.array(list(SWAPS_2025.values())) / 100 - 0.001, atol=1e-11)


@pytest.mark.parametrize("method", ["solvency2_2027", "spline", "nelson_siegel", "svensson"])
def test_forwards_are_the_slope_of_the_curve(method):
    curve, times = built(SWAPS_2025, method=method, **EURO).curve, np.array([0.001, 4.5, 19.5, 20.5, 90])
    assert_allclose(
        curve.forward(times), np.log(curve.discount(times - 1e-5) / curve.discount(times + 1e-5)) / 2e-5, atol=1e-8
    )
    assert curve.discount(0) == 1


def test_bootstrap_agrees_with_quantlib():
    calendar, year = ql.NullCalendar(), ql.Period(1, ql.Years)
    index = ql.IborIndex("annual", year, 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, quantlib.DAYS)
    helpers = [
        ql.SwapRateHelper(rate / 100, maturity * year, calendar, ql.Annual, ql.Unadjusted, quantlib.DAYS, index)
        for maturity, rate in LONG_SWAPS.items()
    ]
    theirs = ql.PiecewiseLogLinearDiscount(quantlib.TODAY, helpers, quantlib.DAYS)
    ours = ParSwaps(np.array(list(LONG_SWAPS), float), np.array(list(LONG_SWAPS.values())) / 100).bootstrap()
    assert_allclose(ours.discount([0.5, 14, 33, 50]), [theirs.discount(t) for t in (0.5, 14.0, 33.0, 50.0)], atol=1e-10)


def test_zero_rates_in_either_compounding_and_discount_factors_give_one_curve():
    annual = built({1: 2, 5: 3}, "zero_rate", ufr=0.033).curve
    continuous = built(
        {1: 100 * np.log(1.02), 5: 100 * np.log(1.03)}, "zero_rate", ufr=0.033, compounding="continuous"
    ).curve
    discounts = built({1: 1 / 1.02, 5: 1.03**-5}, "discount_factor", ufr=0.033).curve
    assert_allclose([continuous.discount(40), discounts.discount(40)], annual.discount(40))


def test_liquid_maturities_choose_the_quotes():
    result = built(LONG_SWAPS | {14: 9}, liquid_maturities=list(SWAPS_2025), **EURO)
    assert result.curve.alpha == 0.073632
    assert "left out: 14, 25, 30, 40, 50 years" in result.findings[0].cause


@pytest.mark.parametrize(
    "truth", [NelsonSiegel((0.03, -0.01, 0.02), (1.9,)), NelsonSiegel((0.03, -0.01, 0.02, -0.03), (8.0, 1.5))]
)
def test_nelson_siegel_and_svensson_are_recovered_and_agree_with_quantlib(truth):
    maturities = np.arange(1.0, 31)
    fitted = NelsonSiegel.fit(maturities, truth.discount(maturities), len(truth.decay_times))
    assert_allclose([*fitted.betas, *fitted.decay_times], [*truth.betas, *truth.decay_times], rtol=1e-4)
    method = ql.NelsonSiegelFitting() if len(truth.decay_times) == 1 else ql.SvenssonFitting()
    parameters = ql.Array([*truth.betas, *(1 / time for time in truth.decay_times)])
    theirs = ql.FittedBondDiscountCurve(quantlib.TODAY, method, parameters, quantlib.after(40), quantlib.DAYS)
    assert truth.discount(17) == pytest.approx(theirs.discount(17.0), abs=1e-12)


def test_svensson_fits_the_euro_curves_of_every_half_year():
    with shared_data("eiopa/eur_spot_rates.csv").open() as file:
        curves = np.array([row["spot_no_va"] for row in csv.DictReader(file)], dtype=float).reshape(139, 150)
    maturities = np.arange(1.0, 21)
    for rates in curves[::6, :20]:
        curve = NelsonSiegel.fit(maturities, (1 + rates) ** -maturities, humps=2)
        assert np.abs(curve.betas).max() <= BETA_BOUND + 1e-12
        assert DECAY_BOUNDS[0] - 1e-9 <= min(curve.decay_times) < max(curve.decay_times) <= DECAY_BOUNDS[1] + 1e-9
        assert np.sqrt(np.mean((curve.zero_rate(maturities) - rates) ** 2)) < 0.0003


@pytest.mark.parametrize(
    ("quotes", "settings", "words"),
    [
        ({1: 2, 2: 2, 5: 3}, {"method": "svensson"}, "cannot settle 6"),
        (SWAPS_2025, {"method": "svensson", "decay_times": [2, 2]}, "two different"),
        (SWAPS_2025, {}, "ultimate forward rate"),
        (LONG_SWAPS, {"method": "solvency2_2027", "ufr": 0.033}, "need weights"),
        (LONG_SWAPS, {"method": "solvency2_2027", "ufr": 0.033, "llfr_weights": {20: 0.5, 30: 0.4}}, "add up to 1"),
        (SWAPS_2025, {"ufr": 0.033, "volatility_adjustment": True}, "Only EIOPA's workbook"),
        ({20: 1, 21: 19}, {"method": "bootstrap"}, "No positive discount factor"),
    ],
)
def test_refusals(quotes, settings, words):
    with pytest.raises(ModelError, match=words):
        built(quotes, **settings)


def test_the_real_curve_returns_its_swaps():
    real = RealCurve.from_swaps(LogLinear.flat(0.03), np.array([2.0, 10]), np.array([0.025, 0.02]))
    assert_allclose(real.discount([2, 10]), [np.exp(-0.06) * 1.025**2, np.exp(-0.3) * 1.02**10])
    assert real.forward(1) == pytest.approx(0.03 - np.log(1.025))
