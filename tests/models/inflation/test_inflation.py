from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scenarium.models.curves import LogLinear
from scenarium.models.inflation.jarrow_yildirim import DRIVERS, JarrowYildirim
from scenarium.models.quotes.inflation import InflationOptions, YearOnYearSwaps
from scenarium.models.rates.cirpp import Cirpp
from scenarium.models.rates.g2pp import G2pp
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.economy import Economy
from scenarium.models.validation.gate import Gate
from scenarium.models.validation.results import Thresholds
from support import faults
from support.data import assert_mean, engine, simulate

# Rosspopoff's (2013) curves and parameters at 30 January 2012.
YEARS = np.array([5.0, 15, 30])
NOMINAL, REAL = (LogLinear(YEARS, (1 + np.array(r) / 100) ** -YEARS) for r in ([1.67, 2.57, 2.89], [-0.43, 0.08, 0.27]))
PUBLISHED = {"mean_reversion": 1.41, "volatility": 0.044, "index_volatility": 0.071, "index_mean_reversion": 0.718}
RATES = HullWhite(NOMINAL, -0.11, 0.004)
OTHERS = {
    "piecewise": HullWhite(NOMINAL, 0.05, (0.012, 0.007), (2.5,)),
    "g2pp": G2pp(
        curve=NOMINAL,
        mean_reversion=0.02,
        volatility=0.008,
        second_mean_reversion=0.6,
        second_volatility=0.01,
        correlation=-0.5,
    ),
    "cirpp": Cirpp(NOMINAL, 0.05, 0.06, 0.04, 0.05),
}


def world(rates=RATES, links=(0.26, 0.12, -0.16), **changes):
    pairs = dict(zip([("rates", DRIVERS[0]), ("rates", DRIVERS[1]), DRIVERS], links, strict=True))
    correlations = Correlations.assemble(pairs, rates.driver_correlation, rates.level_weights, DRIVERS)
    values = PUBLISHED | {"index_structure": "rising", "correlation": links[2]} | changes
    model = JarrowYildirim(REAL, rates, np.array([correlations.with_rates(name) for name in DRIVERS]), **values)
    return Economy(rates, {}, correlations, model)


def options(maturity, strike):
    ones = np.ones(len(maturity))
    return InflationOptions(NOMINAL, REAL, np.array(maturity, float), np.array(strike), ones, 0.05 * ones, ones)


@pytest.mark.parametrize("steps", [1, 12])
@pytest.mark.parametrize(
    "changes",
    [{}, {"mean_reversion": -0.11, "volatility": 0.005}, {"mean_reversion": 0.718}],
    ids=["2012", "as_nominal", "as_index"],
)
def test_nominal_real_and_indexed_bonds_are_martingales(steps, changes):
    scenarios = simulate(engine(world(**changes), steps=steps), 8192)
    times, maturities = scenarios.layout.times, scenarios.layout.maturities
    deflated_index = scenarios.deflator * scenarios.cpi
    assert_mean(
        scenarios.deflator[:, :, None] * scenarios.zero_coupon_price,
        NOMINAL.discount(times[:, None] + maturities),
        errors=1,
    )
    assert_mean(deflated_index, REAL.discount(times), errors=1.5)
    assert_mean(
        deflated_index[:, :, None] * scenarios.real_zero_coupon_price,
        REAL.discount(times[:, None] + maturities),
        errors=1.5,
    )


@pytest.mark.parametrize("structure", ["constant", "rising"])
@pytest.mark.parametrize("rates", ["2012", *OTHERS])
def test_formulas_agree_with_monte_carlo(rates, structure):
    economy = world(
        OTHERS.get(rates, RATES), (0.5, 0.2, -0.4), index_structure=structure, mean_reversion=0.2, volatility=0.02
    )
    scenarios, ones = simulate(engine(economy, steps=1, maturities=[1]), 32768), np.ones(3)
    swaps = YearOnYearSwaps(NOMINAL, np.array([1.0, 5, 10]), 0.02 * ones, ones)
    for quotes in (options([1, 5, 10, 10], [0.02, 0, 0.025, 0.05]), swaps):
        assert_mean(quotes.deflated_payoffs(scenarios), economy.inflation.prices(quotes), errors=2)
    without_convexity = replace(economy.inflation, volatility=0.0).prices(swaps)
    assert abs(swaps.implied(economy.inflation.prices(swaps))[2] - swaps.implied(without_convexity)[2]) > 0.001


def test_with_still_rates_an_option_has_the_index_volatility():
    model = world(HullWhite(NOMINAL, 0, 0), volatility=0.0, index_structure="constant").inflation
    assert_allclose(options([3], [0.01]).implied(model.prices(options([3], [0.01]))), 0.071)


def test_a_real_rate_that_copies_the_nominal_one_leaves_the_index_certain_even_on_yearly_steps():
    """This needs the two to agree inside each step, not only at its ends."""
    economy = world(HullWhite(NOMINAL, 0.3, 0.02), (1, 0, 0), mean_reversion=0.3, volatility=0.02, index_volatility=0.0)
    assert np.log(simulate(engine(economy, steps=1), 256).cpi).std(axis=0).max() < 1e-6


def test_the_gate_catches_a_drift_in_the_index_and_in_real_bonds():
    run = engine(world(), steps=1)
    gate = Gate(run.economy, {}, run.layout, run.noise("sobol", 1), Thresholds())
    auxiliary, sound = [gate.auxiliary(1000, number) for number in gate.replicates], simulate(run, 1000)

    def failed(scenarios):
        return {outcome.name for outcome in gate.judge([gate.tally(scenarios, 0)], auxiliary).failures}

    assert not failed(sound)
    assert "Price index" in failed(faults.drifting(sound, "cpi", 0.002))
    assert "10-year indexed bond" in failed(faults.drifting(sound, "real_zero_coupon_price", 0.002, column=9))


@pytest.mark.parametrize("steps", [1, 12])
def test_the_gate_holds_inflations_drivers_to_their_correlations(steps):
    run = engine(world(), steps=steps)
    gate = Gate(run.economy, {}, run.layout, run.noise("pseudo", 1), Thresholds(correlation_tolerance=0.01))

    def failed(economy):
        verdict = gate.judge([gate.tally(simulate(engine(economy, steps=steps), 2048, "pseudo"), 0)], [])
        return {outcome.name for outcome in verdict.failures if outcome.family == "correlation"}

    assert not failed(run.economy)
    assert "rates/inflation.real" in failed(world(links=(0.1, 0.12, -0.16)))
    assert "rates/inflation.index" in failed(world(links=(0.26, -0.12, -0.16)))
    assert "inflation.real/inflation.index" in failed(world(links=(0.26, 0.12, 0.16)))
