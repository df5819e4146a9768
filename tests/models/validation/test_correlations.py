"""The gate's correlation targets against closed forms and large simulations, and the faults that they must catch."""

from dataclasses import replace

import numpy as np
import pytest

from scenarium.models.assets import Bates, BlackScholes, Heston, MeanRevertingReturn, RegimeSwitching
from scenarium.models.curves import LogLinear
from scenarium.models.inflation import JarrowYildirim, MeanRevertingInflation
from scenarium.models.rates.ahlgrim import Ahlgrim
from scenarium.models.rates.ahmad_wilmott import AhmadWilmott
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.rates.vasicek import Vasicek
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.economy import Asset, Economy
from scenarium.models.simulation.real_world import RiskPremia
from scenarium.models.validation.correlations import CorrelationTargets, judge_correlations
from scenarium.models.validation.outside import Expectations, OutsideGate
from support import faults
from support.data import economy, engine, simulate
from support.rates import CURVE, build

FLAT, REAL = BlackScholes(0.2), LogLinear.flat(0.004)
FAST = HullWhite(CURVE, 2.0, 0.01)
G2 = build("g2pp", mean_reversion=0.3, volatility=0.004, second_mean_reversion=4.0, second_volatility=0.06)
CIR = build("cirpp", mean_reversion=3.0, long_run_mean=0.03, volatility=0.1)
WILD = Heston(0.04, 0.5, 0.04, 1.0, -0.9)
# Two as wild as that have tails so heavy that 8192 scenarios measure their correlation only to 0.016.
SKEWED = Heston(0.04, 1.0, 0.04, 0.5, -0.8)
WITH_MEMORY = {"a": RegimeSwitching(0.1, 0.12, 0.5, -0.15, 0.28, 2.5), "b": MeanRevertingReturn(0.5, 0.06, 0.08, 0.01)}
THREE = {"rates/a": -0.4, "rates/b": 0.5, "a/b": 0.3}
INDEXED = {"rates/a": 0.4, "rates/inflation.real": 0.6, "a/inflation.real": 0.4, "a/inflation.index": 0.3}


def world(rates, assets=None, links=None, premia=None):
    assets, links = assets or {"a": FLAT}, links or {"rates/a": 0.6}
    pairs = {tuple(name.split("/")): value for name, value in links.items()}
    named = {name for pair in pairs for name in pair}
    own = next((m.drivers for m in (JarrowYildirim, MeanRevertingInflation) if named & set(m.drivers)), ())
    matrix = Correlations.assemble(pairs, rates.driver_correlation, rates.level_weights, [*assets, *own])
    inflation = MeanRevertingInflation(REAL, rates, 4.0, 0.02, 0.015, 0.2, 0.008) if own else None
    if len(own) == 2:
        inflation = JarrowYildirim(REAL, rates, np.array([matrix.with_rates(name) for name in own]), 3.0, 0.03, 0.01)
    held = {name: Asset(model, LogLinear.flat(0)) for name, model in assets.items()}
    return Economy(rates, held, matrix, inflation, premia)


WORLDS = {
    "piecewise": world(HullWhite(CURVE, 2, (0.03, 0.004, 0.02), (0.4, 1.7)), {"a": BlackScholes((0.05, 0.4), (0.5,))}),
    "g2pp": world(G2),
    "g2pp by factor": world(G2, links={"rates.1/a": -0.2, "rates.2/a": 0.7}),
    "cirpp": world(CIR),
    "cirpp near zero": world(replace(CIR, long_run_mean=0.01, volatility=0.5)),
    "cirpp with a premium": world(CIR, premia=RiskPremia({"a": 0.04}, cir_premium=2.0)),
    "cir2pp": world(build("cir2pp", volatility=0.02, second_mean_reversion=4.0, second_volatility=0.5)),
    "lmm": world(build("lmm", decay=3.0, short_volatility=0.04, long_volatility=0.001, correlation_decay=0.5)),
    "sabr_lmm": world(build("sabr_lmm", long_vol_of_vol=0.25)),
    "ahmad_wilmott": world(
        AhmadWilmott(CURVE, 0.8, 1.0, 0.02, 0.1, 0.0, 0.05, 0.01),
        WITH_MEMORY,
        THREE | {"rates/inflation.rate": 0.6, "b/inflation.rate": 0.5},
        RiskPremia(),
    ),
    "ahlgrim": world(
        Ahlgrim(3.0, 0.03, 1.0, 0.015, 0.012, 0.5, 2.0, 0.025, 0.02, 0.05, -0.01, 0.005),
        WITH_MEMORY,
        THREE,
        RiskPremia(),
    ),
    "inflation on g2pp": world(G2, links=INDEXED, premia=RiskPremia({"a": 0.04}, {"rates": -0.2})),
    "inflation on cirpp": world(CIR, links=INDEXED),
    "bates": world(
        FAST, {"a": Bates(0.04, 2, 0.04, 0.5, -0.7, jump_intensity=0.3, mean_jump=-0.15, jump_volatility=0.1)}
    ),
    "euler": world(FAST, {"a": replace(WILD, scheme="log_euler")}),
    "two hestons": world(FAST, {"a": SKEWED, "b": SKEWED}, {"rates/a": 0.5, "rates/b": 0.4, "a/b": 0.85}),
    "heston on cirpp": world(build("cirpp", long_run_mean=0.02, volatility=0.15, initial_rate=0.02), {"a": WILD}),
}


def judged(targets, scenarios, tolerance=0.05):
    return list(judge_correlations(targets.cross_products(scenarios), targets, len(scenarios), 0.002, tolerance))


def remembered(speed, period):
    return -np.expm1(-speed * period) / speed


@pytest.mark.parametrize(("steps", "outputs"), [(1, 1), (12, 1), (12, 4), (52, 1), (52, 52)])
@pytest.mark.parametrize("rates", [FAST, HullWhite(CURVE, 10.0, 0.05), Vasicek(3.0, 0.03, 0.02, 0.02)])
def test_one_gaussian_factor_has_its_closed_form(rates, steps, outputs):
    speed, period = rates.mean_reversion, 1 / outputs
    exact = 0.5 * remembered(speed, period) / np.sqrt(period * remembered(2 * speed, period))
    targets = CorrelationTargets.of(engine(economy(rates, FLAT, 0.5), 3, steps, outputs))
    np.testing.assert_allclose(targets.expected[:, 0, 1], exact, atol=2e-4)


def test_inflation_is_correlated_inside_a_step_only_on_gaussian_rates():
    def target(rates):
        run = engine(world(rates, links={"rates/inflation.real": 0.6}), years=1, steps=1)
        return CorrelationTargets.of(run).expected[0, 0, 2]

    variance = remembered(6.0, 1)
    assert target(HullWhite(CURVE, 3.0, 0.01)) == pytest.approx(0.6, abs=1e-4)
    nearly_gaussian = replace(CIR, volatility=0.005, initial_rate=0.03)
    assert target(nearly_gaussian) == pytest.approx(0.6 * remembered(3.0, 1) ** 2 / variance, abs=2e-3)


@pytest.mark.parametrize(("years", "steps", "outputs"), [(6, 1, 1), (2, 12, 2)])
@pytest.mark.parametrize("name", WORLDS)
def test_scenarios_show_the_target_within_a_fifth_of_the_default_tolerance(name, years, steps, outputs):
    run = engine(WORLDS[name], years, steps, outputs, [1, 10])
    outcomes = judged(CorrelationTargets.of(run), simulate(run, 8192, "pseudo"), tolerance=0.01)
    assert {outcome.status for outcome in outcomes} == {"passed"}, [outcome.finding for outcome in outcomes]


@pytest.mark.parametrize("name", ["piecewise", "g2pp", "cirpp", "lmm", "ahlgrim", "bates"])
def test_a_wrong_signed_or_missing_correlation_fails(name):
    run = engine(WORLDS[name], years=6, steps=1, maturities=[1, 10])
    targets, links = CorrelationTargets.of(run), run.economy.correlations
    factors, apart = len(links.level_weights), links.matrix.copy()
    apart[:factors, factors:] = apart[factors:, :factors] = 0
    missing = engine(replace(run.economy, correlations=replace(links, matrix=apart)), 6, 1, maturities=[1, 10])
    for faulty in (faults.wrong_sign(run), missing):
        outcome = judged(targets, simulate(faulty, 1024, "pseudo"))[0]
        gap = outcome.data["observed"] - outcome.data["expected"]
        assert (outcome.name, outcome.status) == ("rates/a", "failed")
        assert f"a gap of {gap:+.3f}, allowed {outcome.data['allowed']:.3f}" in outcome.finding


@pytest.mark.parametrize("rates", [FAST, HullWhite(CURVE, 10.0, 0.05), G2, CIR])
def test_a_set_made_elsewhere_shows_its_drivers_correlation_whatever_the_mean_reversion(rates):
    def outcome(correlation):
        scenarios = simulate(engine(economy(rates, FLAT, correlation), steps=1), 2048, "pseudo")
        stated = Expectations(correlations={("rates", "equity"): 0.5, ("equity", "rates"): 0.5})
        gate = OutsideGate(scenarios, stated)
        return next(o for o in gate.judge([gate.tally(scenarios, 0)]).outcomes if o.name == "rates/equity")

    assert outcome(0.5).status == "passed"
    assert outcome(0.5).data["observed"] == pytest.approx(0.5, abs=0.025)
    assert outcome(0.0).status == outcome(-0.5).status == "failed"
