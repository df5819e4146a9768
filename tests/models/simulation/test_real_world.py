from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.funds import InverseDeflator
from scenarium.models.assets.heston import Heston
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.calibration.premia import meeting_excess_returns
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.curves import LogLinear
from scenarium.models.errors import ModelError
from scenarium.models.numerics import decay_integral
from scenarium.models.rates import cir_premium
from scenarium.models.rates.cirpp import Cirpp
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.rates.lmm import Lmm
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.economy import Asset
from scenarium.models.simulation.real_world import RiskPremia
from scenarium.models.square_root import SquareRoot
from scenarium.models.validation.gate import Gate
from scenarium.models.validation.results import Thresholds
from support import faults
from support.data import economy, engine, example_curve, options, simulate, swaptions

CURVE = example_curve()
# Armel and Planchet (2020), in per cent: k, theta, sigma and lambda for an excess of 2.7 %.
PUBLISHED = [(2.91, 99.22, 2.10, -0.70), (3.12, 99.98, 3.06, -1.36), (3.45, 99.34, 4.69, -2.58)]
PUBLISHED += [(2.99, 99.99, 5.31, -3.30), (3.85, 99.99, 6.65, -4.09), (5.19, 99.96, 9.16, -5.68)]
CIR = Cirpp(CURVE, 0.0291, 0.9922, 0.021, 0.01)
LAMBDA = cir_premium.solve_premium(CIR.factors[0], 0.027)
CONSTANT = RiskPremia({"equity": 0.04}, {"rates": -0.15})
CASES = {
    "hull_white": (HullWhite(CURVE, 0.05, 0.01), Heston(0.03, 0.5, 0.04, 0.2, -0.7), CONSTANT),
    "lmm": (
        Lmm(curve=CURVE, short_volatility=0.01, hump=0, decay=0.1, long_volatility=0.006, correlation_decay=0.05),
        BlackScholes(0.2),
        CONSTANT,
    ),
    "cirpp": (CIR, BlackScholes(0.2), RiskPremia({"equity": 0.03}, cir_premium=LAMBDA)),
}


@pytest.mark.parametrize("published", PUBLISHED)
def test_published_premia(published):
    k, theta, sigma, premium = np.array(published) / 100
    factor = SquareRoot(0.01, k, theta, sigma)
    assert cir_premium.solve_premium(factor, 0.027) == pytest.approx(premium, abs=1e-4)
    assert cir_premium.excess_over_forward(factor, cir_premium.solve_premium(factor, 0.027)) == pytest.approx(0.027)


def test_without_a_root_the_nearest_premium_is_taken():
    factor = CIR.factors[0]
    nearest = cir_premium.solve_premium(factor, -0.01)
    assert cir_premium.excess_over_forward(factor, nearest) < min(
        cir_premium.excess_over_forward(factor, nearest + d) for d in (-1e-4, 1e-4)
    )


def gate_of(name, count=2000):
    rates, equity, premia = CASES[name]
    world = economy(rates, equity, 0.2)
    world = replace(world, premia=meeting_excess_returns(world, premia, Grid(20, 4)))
    run = engine(world, years=20, steps=12 if name == "cirpp" else 4, maturities=range(1, 21))
    quotes, puts = swaptions(CURVE, [1, 5, 10], [5, 10, 10], [0.005, -0.005, 0.01]), options(CURVE, [1, 5, 10], 0.95)
    exposure = RatesExposure(rates, world.correlations.with_rates("equity"))
    pricings = {
        "Swaptions": Pricing(quotes, rates.prices(quotes)),
        "Puts": Pricing(puts, equity.prices(puts, exposure)),
    }
    gate = Gate(world, {}, run.layout, run.noise("sobol", 1), Thresholds(auxiliary_scramblings=16), pricings)
    auxiliary = [gate.auxiliary(count, number) for number in gate.replicates]
    return run, lambda scenarios: gate.judge([gate.tally(scenarios, 0)], auxiliary)


@pytest.mark.parametrize("name", CASES)
def test_prices_are_the_risk_neutral_ones_unless_the_deflator_has_the_wrong_premium(name):
    run, judge = gate_of(name)
    sound, premia = simulate(run, 2000), run.economy.premia
    verdict = judge(sound)
    assert verdict.failures == []
    assert {"5-year bond", "10-year bond", "20-year bond", "Puts"} <= {
        o.name for o in verdict.outcomes if o.status == "passed"
    }
    assert verdict.ranges["real_world"]["effective_scenarios"][-1] < 1000

    # Scenarios that drift with other premia, under the likelihood ratio of the right ones.
    other = (
        replace(premia, cir_premium=LAMBDA + 0.008)
        if name == "cirpp"
        else replace(premia, market_prices={"rates": 0.05})
    )
    drifted = simulate(
        engine(
            replace(run.economy, premia=replace(other, excess_returns={})), 20, run.grid.steps_per_year, 1, range(1, 21)
        ),
        2000,
    )
    wrong = faults.changed(drifted, deflator=sound.deflator * sound.cash_index / drifted.cash_index)
    assert {("repricing", "Swaptions"), ("repricing", "Puts"), ("premium", "equity")} <= {
        (o.family, o.name) for o in judge(wrong).failures
    }


def test_constant_premia_give_the_drifts_of_the_textbook():
    rates = CASES["hull_white"][0]
    neutral = economy(rates, BlackScholes(0.2), 0.3)
    before, after = (simulate(engine(world), 8) for world in (neutral, replace(neutral, premia=CONSTANT)))
    times = before.layout.times
    assert_allclose((after.short_rate - before.short_rate)[0], -0.15 * 0.01 * decay_integral(0.05, times), atol=1e-12)
    over_cash = [np.log(s.total_return_index[0, :, 0] / s.cash_index[0]) for s in (before, after)]
    assert_allclose(over_cash[1] - over_cash[0], 0.04 * times, atol=1e-12)


def test_a_published_cir_premium_is_extreme_and_its_asset_is_one_over_the_deflator():
    rates = Cirpp(CURVE, 0.0519, 0.9996, 0.0916, 0.01)
    world = replace(
        economy(rates),
        assets={"risky": Asset(InverseDeflator(), LogLinear.flat(0))},
        premia=RiskPremia(cir_premium=-0.0568),
    )
    run = engine(world, years=20, steps=12)
    scenarios, gate = simulate(run, 2000), Gate(world, {}, run.layout, run.noise("pseudo", 1), Thresholds())
    assert_allclose(scenarios.deflator * scenarios.total_return_index[:, :, 0], 1)
    verdict = gate.judge([gate.tally(scenarios, 0)], [])
    assert verdict.ranges["real_world"]["extreme"]
    assert {outcome.status for outcome in verdict.outcomes if outcome.name == "risky"} == {"not_tested"}


@pytest.mark.parametrize(("equity", "correlation"), [(BlackScholes(0.0), 0), (BlackScholes(0.2), 1)])
def test_a_premium_without_its_own_risk_is_refused(equity, correlation):
    with pytest.raises(ModelError, match="arbitrage"):
        engine(replace(economy(CASES["hull_white"][0], equity, correlation), premia=CONSTANT))
