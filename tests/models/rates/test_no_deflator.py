"""Ahmad-Wilmott and Ahlgrim: paths against laws found another way, and estimators on simulated histories."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri

from scenarium.models.assets.historical import MeanRevertingReturn, RegimeSwitching
from scenarium.models.curves import LogLinear
from scenarium.models.estimation import without_deflator
from scenarium.models.inflation.mean_reverting import MeanRevertingInflation
from scenarium.models.laws import LEVELS
from scenarium.models.rates.ahlgrim import Ahlgrim
from scenarium.models.rates.ahmad_wilmott import AhmadWilmott
from scenarium.models.rates.ahmad_wilmott_process import AhmadWilmottProcess
from scenarium.models.rates.vasicek import VasicekCurve
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.economy import Asset, Economy
from scenarium.models.simulation.real_world import RiskPremia
from scenarium.models.validation.gate import Gate
from scenarium.models.validation.results import Thresholds
from support import faults
from support.data import assert_mean, economy, engine, example_curve, simulate

CURVE = example_curve()
# Rosspopoff's estimates on Euribor, 2000 to 2012.
EURIBOR = AhmadWilmott(CURVE, 0.047, 0.84, 0.02, 0.74, 0.0, 0.05, 0.01)
NORMAL = replace(EURIBOR, volatility=0.01, elasticity=0.0)
AHLGRIM = Ahlgrim(1.0, 0.01, 0.1, 0.015, 0.012, 0.5, 0.4, 0.025, 0.02, 0.05, -0.01, 0.005)
EQUITY = RegimeSwitching(0.1, 0.12, 0.5, -0.15, 0.28, 2.5, 0.3, 0.2, 1.3)
PROPERTY = MeanRevertingReturn(1.2, 0.06, 0.08, 0.01)


def world(rates, **links):
    assets = {"equity": Asset(EQUITY, LogLinear.flat(0.03)), "property": Asset(PROPERTY, LogLinear.flat(0))}
    inflation, pairs = None, {("rates", "equity"): -0.3, ("equity", "property"): 0.5, ("rates", "property"): 0.3}
    if not rates.has_inflation:
        inflation = MeanRevertingInflation(LogLinear.flat(0.004), rates, 0.7, 0.02, 0.015, 0.2, 0.008)
        pairs[("rates", "inflation.rate")] = links.get("inflation", 0.4)
    drivers = [*assets, *(inflation.drivers if inflation else ())]
    matrix = Correlations.assemble(pairs, rates.driver_correlation, rates.level_weights, drivers)
    return Economy(rates, assets, matrix, inflation, RiskPremia())


def failures(run, scenarios):
    gate = Gate(run.economy, {}, run.layout, run.noise("pseudo", 1), Thresholds())
    return {outcome.name for outcome in gate.judge([gate.tally(scenarios, 0)], []).failures}


@pytest.mark.parametrize("steps", [1, 12])
@pytest.mark.parametrize(
    "rates",
    [EURIBOR, NORMAL, replace(EURIBOR, volatility=0.6, elasticity=1.2, shift=0.01), AHLGRIM],
    ids=["euribor", "normal", "shifted", "ahlgrim"],
)
def test_sound_scenarios_meet_their_laws_and_start_on_the_curve(rates, steps):
    run = engine(world(rates), years=15, steps=steps)
    scenarios = simulate(run, 6144, "pseudo")
    assert not failures(run, scenarios)
    assert "deflator" not in scenarios.variables
    assert_allclose(scenarios.zero_coupon_price[0, 0], rates.curve.discount(run.layout.maturities), rtol=1e-10)
    assert scenarios.short_rate.min() > -getattr(rates, "shift", np.inf)


def test_the_gate_catches_wrong_drifts_spreads_and_correlations():
    run = engine(world(NORMAL), steps=1)
    sound = simulate(run, 4096, "pseudo")
    assert failures(run, faults.drifting(sound, "cpi", 0.002)) == {"Log price index"}
    assert failures(run, faults.drifting(sound, "total_return_index", 0.01)) == {
        "equity: log return over cash",
        "property: log return",
    }
    assert "Short rate" in failures(run, simulate(engine(world(replace(NORMAL, volatility=0.012)), steps=1), 4096))
    assert "rates/inflation.rate" in failures(run, simulate(engine(world(NORMAL, inflation=0.2), steps=1), 4096))


def test_the_long_run_law_is_the_log_normal_one_that_was_asked_for():
    law = NORMAL.process.law(np.array([0.0, 3000]))
    assert_allclose(law.quantiles[:, 1], 0.02 * np.exp(np.sqrt(0.74) * ndtri(LEVELS)), rtol=0.002)
    assert law.mean[1] == pytest.approx(0.02 * np.exp(0.37), rel=0.002)


def test_the_drift_is_the_published_formula():
    process, step = AhmadWilmottProcess(0.3, 0.84, 0.02, 0.74, 0.05), 0.002
    by_hand = 0.3**2 * 0.05**0.68 * (0.34 - np.log(2.5) / 1.48)
    assert process.drift(np.array(0.05)) == pytest.approx(by_hand)
    assert (process.law(np.array([0, step])).mean[1] - 0.05) / step == pytest.approx(by_hand, rel=0.01)
    assert without_deflator.market_price_of_risk(process, np.array(0.05), 0.001) == pytest.approx(
        (by_hand - 0.002) / (0.3 * 0.05**0.84)
    )


def test_a_still_long_rate_leaves_two_vasicek_curves_joined_by_fishers_relation():
    model, maturities = replace(AHLGRIM, long_volatility=0.0, initial_long_rate=0.015), np.array([0.5, 7, 60])
    real, inflation = VasicekCurve(1.0, 0.015, 0.01, -0.01), VasicekCurve(0.4, 0.01, 0.02, 0.05)
    assert_allclose(model.curve.discount(maturities), real.discount(maturities) * inflation.discount(maturities))
    assert_allclose(model.curve.forward(maturities), real.forward(maturities) + inflation.forward(maturities))


@pytest.mark.parametrize("model", [AHLGRIM, replace(AHLGRIM, long_mean_reversion=1.0)], ids=["usual", "equal speeds"])
def test_ahlgrims_bonds_are_the_mean_discount_on_its_own_paths(model):
    scenarios = simulate(engine(economy(model), steps=1), 8192)
    assert_mean(scenarios.zero_coupon_price[:, 4, 5] / scenarios.cash_index[:, 4], model.curve.discount(10), errors=1)
    assert_mean(scenarios.cpi[:, 10] / scenarios.cash_index[:, 10], scenarios.real_zero_coupon_price[0, 0, 9], errors=1)


def test_the_log_dividend_yield_reverts_to_the_configured_one():
    scenarios = simulate(engine(world(AHLGRIM), years=20, steps=12, outputs=12), 1024)
    yields = np.log(scenarios.variables["income_yield"][:, :, 0])
    assert_allclose(yields[:, 0], np.log(0.03 * 1.3))
    assert_mean(yields[:, -1], np.log(0.03))
    assert yields[:, -1].std() == pytest.approx(0.2 / np.sqrt(0.6), rel=0.08)


def assert_recovered(runs, truth):
    """The mean over the histories is near the truth, and the stated error is of the size of their spread."""
    for name, value in truth.items():
        values, errors = np.array([(run[name].value, run[name].standard_error) for run in runs]).T
        assert abs(values.mean() - value) < errors.mean(), name
        assert 0.45 < values.std(ddof=1) / errors.mean() < 1.8, name


@pytest.fixture(scope="module")
def centuries():
    return simulate(engine(world(AHLGRIM), years=150, steps=12, outputs=12, maturities=[1]), 12, "pseudo")


def test_regimes_are_recovered(centuries):
    returns = np.diff(np.log(centuries.total_return_index[:, :, 0] / centuries.cash_index))
    truth = {name: value for name, value in EQUITY.values().items() if "dividend" not in name}
    assert_recovered([without_deflator.regime_switching(path) for path in returns], truth)


def test_inflation_is_recovered_through_its_seasons(centuries):
    times = centuries.layout.times
    runs = [
        without_deflator.mean_reverting_growth(times, cpi * (1 + np.sin(2 * np.pi * times) / 50))
        for cpi in centuries.cpi
    ]
    assert_recovered(runs, {"mean_reversion": 0.4, "long_run_mean": 0.025, "volatility": 0.02})


def test_a_short_rate_that_reverts_to_a_long_one_is_recovered():
    shocks = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (7200, 12)) / np.sqrt(120)
    short, long = np.zeros((2, 7201, 12))
    for step, (first, second) in enumerate(shocks.transpose(0, 2, 1)):
        short[step + 1] = short[step] + (long[step] - short[step]) / 120 + 0.01 * first
        long[step + 1] = long[step] * (1 - 0.1 / 120) + 0.012 * second
    runs = [without_deflator.reverting_to(1 / 12, *pair) for pair in zip(short[::10].T, long[::10].T, strict=True)]
    assert_recovered(runs, {"mean_reversion": 1.0, "volatility": 0.01, "correlation": 0.5})


def test_ahmad_wilmott_is_recovered_from_a_history_with_negative_rates():
    shocks = np.random.default_rng(1).standard_normal((6000, 8))
    rates = AhmadWilmottProcess(0.2, 0.84, 0.025, 0.4, 0.025).paths(1 / 24, shocks) - 0.01
    assert rates.min() < 0
    runs = [without_deflator.ahmad_wilmott(np.arange(6001) / 24, path, 0.01) for path in rates.T]
    assert_recovered(runs, {"volatility": 0.2, "elasticity": 0.84, "median_rate": 0.015, "log_variance": 0.4})
    assert (without_deflator.shift_for(np.array([-0.0057, 0.02])), without_deflator.shift_for(np.array([0.001]))) == (
        0.015,
        0,
    )
