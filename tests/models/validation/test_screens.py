"""The screens pass sound sets of every model and fail on planted faults, with or without knowing the model."""

from dataclasses import replace

import numpy as np
import pytest

from scenarium.models.assets.bates import Bates
from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.heston import Heston
from scenarium.models.calibration.pricing import Pricing
from scenarium.models.curves import LogLinear
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.adjustments import Rescaling, deflated_values
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.economy import Asset, Economy
from scenarium.models.simulation.engine import Engine
from scenarium.models.validation.gate import Gate
from scenarium.models.validation.outside import Expectations, OutsideGate
from scenarium.models.validation.repricing import judge_bias
from scenarium.models.validation.results import Thresholds
from scenarium.models.validation.screens import Known, Screens
from support import faults, rates

ASSETS = {
    "plain": BlackScholes(0.15),
    "smiling": Heston(0.04, 1.0, 0.05, 0.4, -0.7),
    "jumping": Bates(0.02, 1.0, 0.02, 0.2, -0.5, jump_intensity=0.5, mean_jump=-0.2, jump_volatility=0.1),
}
MATURITIES = np.r_[1.0:11, 15, 20, 30]


def simulated(model, years=20, outputs=1, count=1024):
    correlations = Correlations.assemble({}, model.driver_correlation, model.level_weights, tuple(ASSETS))
    economy = Economy(model, {name: Asset(m, LogLinear.flat(0.02)) for name, m in ASSETS.items()}, correlations)
    engine = Engine(economy, Grid(years, 4), np.arange(years * outputs + 1) / outputs, MATURITIES)
    return engine, engine.simulate(engine.noise("pseudo", 1), 0, count)


def failures(engine, scenarios):
    screens = Screens(engine.layout, Known.of(engine.economy, engine.layout, engine.grid, 0.05))
    outcomes = screens.judge(screens.tally(scenarios, 0), 0.01, paired=False, rescaled=False)
    return {outcome.name: outcome.finding for outcome in outcomes if outcome.status != "passed"}


def outside_failures(scenarios, **expected):
    gate = OutsideGate(scenarios, Expectations(**expected))
    return {outcome.name for outcome in gate.judge([gate.tally(scenarios, 0)]).failures if outcome.family == "series"}


def times(scenarios, variable, factor, *index):
    values = scenarios.variables[variable].copy()
    values[:, *index] *= factor
    return faults.changed(scenarios, **{variable: values})


@pytest.fixture(scope="module")
def quarterly():
    return simulated(rates.build("hull_white"), outputs=4)


@pytest.mark.parametrize("name", rates.TYPICAL)
def test_every_rates_model_passes_and_so_does_its_matched_set_elsewhere(name):
    engine, sound = simulated(rates.build(name), years=40)
    assert failures(engine, sound) == {}
    matched = Rescaling(engine.economy, deflated_values(engine.economy, sound, with_bonds=True).mean(axis=0)).apply(
        sound
    )
    assert outside_failures(sound) == outside_failures(matched) == set()


def test_fast_mean_reversion_passes():
    assert failures(*simulated(rates.build("hull_white", mean_reversion=4.0, volatility=0.05))) == {}


def test_one_bond_at_one_date_between_whole_years_is_named(quarterly):
    engine, sound = quarterly
    spoilt = times(sound, "zero_coupon_price", 0.99, 62, 6)
    assert "15.5" in failures(engine, spoilt)["Every bond"]
    assert outside_failures(spoilt) == {"Every bond"}


def test_bonds_of_other_scenarios_fail_though_their_means_are_right(quarterly):
    engine, sound = quarterly
    bonds = sound.zero_coupon_price.copy()
    bonds[:, :, 7] = bonds[::-1, :, 7]
    assert set(failures(engine, faults.changed(sound, zero_coupon_price=bonds))) == {"Every bond"}


@pytest.mark.parametrize(
    "spoil",
    [lambda r: 100 * r, lambda r: 0.7 * r, lambda r: r + 0.01, lambda r: r[::-1], lambda r: 0 * r + r.mean(axis=0)],
    ids=["per cent", "cut", "raised", "shuffled", "still"],
)
def test_a_wrong_short_rate(quarterly, spoil):
    engine, sound = quarterly
    spoilt = faults.changed(sound, short_rate=spoil(sound.short_rate))
    assert set(failures(engine, spoilt)) == outside_failures(spoilt) == {"Short rate"}


def test_an_asset_that_is_wrong_between_whole_years_only(quarterly):
    engine, sound = quarterly
    assert "plain" in failures(engine, times(sound, "total_return_index", 1.05, 42, 0))["Assets between whole years"]


def test_income_yields_are_held_to_their_setting_or_else_to_what_is_plausible(quarterly):
    engine, sound = quarterly
    assert "smiling at year 2" in failures(engine, times(sound, "income_yield", 1.01, 8, 1))["Income yields"]
    assert outside_failures(times(sound, "income_yield", 2, ...)) == set()
    assert outside_failures(times(sound, "income_yield", 100, ...)) == {"Income yields"}


@pytest.mark.parametrize(("name", "changes"), [
    ("plain", {"volatility": 0.15 * 0.87}),
    ("plain", {"volatility": 0.0}),
    ("smiling", {"initial_variance": 0.02, "long_run_variance": 0.025}),
    ("jumping", {"jump_intensity": 0.05}),
])  # fmt: skip
def test_a_volatility_that_is_not_the_models(quarterly, name, changes):
    engine = quarterly[0]
    assets = engine.economy.assets | {name: Asset(replace(ASSETS[name], **changes), LogLinear.flat(0.02))}
    other = Engine(replace(engine.economy, assets=assets), engine.grid, engine.layout.times, MATURITIES)
    assert name in failures(engine, other.simulate(other.noise("pseudo", 1), 0, 1024))["Volatilities"]


def test_the_bias_is_the_weighted_mean_signed_error(example_calibration):
    quotes = example_calibration.pricings["Swaptions"].quotes
    quotes = replace(quotes, weight=np.where(np.arange(len(quotes)) < 10, 3.0, 0.0))

    def outcome(factors):
        return next(
            judge_bias("Swaptions", Pricing(quotes, quotes.price_and_vega(factors * quotes.volatility)[0]), 0.05)
        )

    low = outcome(np.where(quotes.weight > 0, 0.94, 1.3))
    assert (low.status, low.data["bias"]) == ("failed", pytest.approx(-0.06))
    assert "Worst: expiry" in low.finding
    assert outcome(1 + 0.1 * (-1) ** np.arange(len(quotes))).status == "passed"


def test_low_volatilities_fail_a_set_made_elsewhere(example_calibration):
    engine, noise = example_calibration.engine()
    quotes = example_calibration.pricings["Swaptions"].quotes
    scenarios = engine.simulate(noise, 0, 1000)

    def failed(level):
        market = (("Swaptions", replace(quotes, volatility=quotes.volatility / level)),)
        gate = OutsideGate(scenarios, Expectations(curve=engine.economy.rates.curve, quotes=market))
        return [outcome.name for outcome in gate.judge([gate.tally(scenarios, 0)]).failures]

    assert (failed(1.0), failed(0.87)) == ([], ["Swaptions: bias"])


def test_a_failure_names_its_worst_quote_with_the_gap_and_the_allowance(example_calibration):
    engine, noise = example_calibration.engine()
    noise, own = replace(noise, sampling="pseudo"), example_calibration.pricings["Swaptions"]
    volatility = own.volatility + 0.004 * (np.arange(len(own.quotes)) == 7)
    gate = Gate(
        engine.economy,
        {"S": Pricing(own.quotes, own.quotes.price_and_vega(volatility)[0])},
        engine.layout,
        noise,
        Thresholds(),
    )
    (failure,) = gate.judge([gate.tally(engine.simulate(noise, 0, 1000), 0)], []).failures
    quote, gap, allowed = failure.finding.split("Tightest: ")[1].rsplit(", ", 2)
    assert quote == f"expiry {own.quotes.expiry[7]:g}, tenor {own.quotes.tenor[7]:g}, strike_offset 0"
    assert float(gap.split()[1]) == pytest.approx(-40, abs=10)
    assert 5 < float(allowed.split()[1].rstrip(".")) < 30


def test_a_wrong_term_structure_of_volatility_with_the_right_total(quarterly):
    engine = quarterly[0]
    model = BlackScholes((0.05, np.sqrt(2 * 0.15**2 - 0.05**2)), (10.0,))
    assets = engine.economy.assets | {"plain": Asset(model, LogLinear.flat(0.02))}
    other = Engine(replace(engine.economy, assets=assets), engine.grid, engine.layout.times, MATURITIES)
    assert "plain in the period" in failures(engine, other.simulate(other.noise("pseudo", 1), 0, 1024))["Volatilities"]


def test_one_corrupt_scenario_is_named_and_not_taken_for_noise(quarterly):
    index = quarterly[1].total_return_index.copy()
    index[16, 20:, 0] *= 1000
    gate = OutsideGate(spoilt := faults.changed(quarterly[1], total_return_index=index), Expectations())
    (failure,) = gate.judge([gate.tally(spoilt, 0)]).failures
    assert "to year 5, in scenario 17" in failure.finding
