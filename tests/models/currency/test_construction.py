"""The exchange rate's construction on pairs of rates models, against today's curves and Black's total variance."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

import scenarium
from scenarium.data_contracts.runs.folder import Folder
from scenarium.models.assets.model import AssetInputs
from scenarium.models.currency.crosses import cross_volatility
from scenarium.models.currency.exchange_rates import HestonRate
from scenarium.models.currency.risk import ForeignEconomy
from scenarium.models.currency.views import exchange_rate, scenarios_in
from scenarium.models.quotes.formulas import black
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.certainty_equivalent import certainty_equivalent
from scenarium.tasks.calibration.assets import term_structure
from scenarium.tasks.calibration.currencies import foreign_economies, trials_of
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.storing import store_scenarios
from scenarium.tasks.simulation.validating import validate_stored
from support.credit_runs import write_credit_tables
from support.currencies import (
    DOLLAR,
    POUND,
    calibrated,
    converted,
    scenarios_of,
    straddle_volatility,
    typical,
    verdict_on,
    world,
)
from support.data import assert_mean

# The specification's room between scenarios and formula at 10 and 30 years, in points, besides sampling noise.
PAIRS = {
    ("hull_white", "hull_white"): (0.03, 0.03),
    ("g2pp", "g2pp"): (0.03, 0.03),
    ("vasicek", "cirpp"): (0.05, 0.3),
    ("cir2pp", "g2pp"): (0.05, 0.3),
    ("lmm", "hull_white"): (0.05, 0.3),
    ("cirpp", "sabr_lmm"): (0.2, 1.0),
}
HESTON = {"economies.USD.exchange_rate.model": "heston", "simulation.steps_per_year": 12}
SKEWED = {"initial_variance": 0.03, "mean_reversion": 1.0, "long_run_variance": 0.04, "vol_of_variance": 0.3}
WHOLE_ECONOMY = {
    "economies.USD.rates": {
        "model": "hull_white",
        "swaptions": "swaptions.csv",
        "parameters": {"mean_reversion": 0.05},
    },
    "economies.USD.assets.equity": {"model": "black_scholes", "options": "options.csv"},
    "economies.USD.assets.tech": {"model": "heston", "parameters": SKEWED | {"correlation": -0.7}},
    "economies.USD.inflation": {
        "model": "jarrow_yildirim",
        "swaps": "swaps.csv",
        "parameters": {"mean_reversion": 0.1, "volatility": 0.006, "index_volatility": 0.03, "correlation": 0.1},
    },
    "economies.USD.credit.corporate": {
        "model": "migration",
        "transitions": "transitions.csv",
        "spreads": "spreads.csv",
    },
    "economies.USD.assets.bonds": {
        "model": "corporate_bond_fund",
        "credit": "corporate",
        "rating": "B",
        "parameters": {"maturity": 2},
    },
    "assets.world": {"model": "constant_mix", "holdings": {"USD.tech": 0.6, "USD.bonds": 0.4}, "hedge_ratio": 0.5},
    "correlations.USD/USD.tech": 0.2,
    "correlations.USD/USD.inflation.index": -0.25,
    "correlations.USD/USD.credit.corporate": 0.15,
    "simulation.credit_maturities": [1, 2, 5],
}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    folder = tmp_path_factory.mktemp("world")
    write_credit_tables(folder)
    return world(folder)


def failures(calibration, economy=None):
    return {outcome.name: outcome.finding for outcome in verdict_on(calibration, economy).failures}


@pytest.mark.parametrize(("home", "foreign"), PAIRS)
def test_converted_series_are_martingales_and_options_have_the_formulas_variance(config, home, foreign):
    models = {"rates": typical(home), "economies.USD.rates": typical(foreign)}
    long = {"simulation.years": 30, "simulation.steps_per_year": 2, "simulation.maturities": [10]}
    calibration = calibrated(config, DOLLAR, models, long)
    scenarios, abroad = scenarios_of(calibration, 4096), foreign_economies(calibration.economy)["USD"]
    own, deflator, curve = scenarios_in(scenarios, "USD"), converted(scenarios, "USD"), abroad.economy.rates.curve
    times = scenarios.layout.times
    assert_mean(deflator, curve.discount(times), errors=2)
    assert_mean(deflator * own.cash_index, 1, errors=2)
    assert_mean(deflator * own.zero_coupon_price[:, :, 0], curve.discount(times + 10), errors=2, slack=1e-9)
    assert_mean(deflator * own.total_return_index[:, :, 0], 1, errors=2)
    structure = term_structure("USD", abroad.rate, trials_of(calibration, "USD"), 30)
    for year, room in zip((10, 30), PAIRS[home, foreign], strict=True):
        formula, home_curve = np.interp(year, *structure.values()), calibration.economy.rates.curve
        terms = home_curve.discount(year), abroad.forward(home_curve, year), year, formula
        found, error = straddle_volatility(
            scenarios.deflator[:, year], exchange_rate(scenarios, "USD")[:, year], *terms
        )
        assert found == pytest.approx(formula, abs=room / 100 + 2 * error)
    if not any(finding.check == "no_root" for finding in calibration.findings):
        assert calibration.fit_errors["USD"] < 0.001


def test_the_fit_solves_the_variance_written_out_for_hull_white(config):
    levels, edges = calibrated(config, DOLLAR).parameters["USD"]["volatility"], [1, 2, 3, 5]

    def variance_rate(time, maturity):
        s = levels[np.searchsorted(edges, time)]
        home, foreign = (v * (1 - np.exp(-a * (maturity - time))) / a for a, v in ((0.03, 0.008), (0.05, 0.01)))
        return s * s + 2 * s * (-0.1 * home - 0.3 * foreign) + home**2 + foreign**2 - 2 * 0.7 * home * foreign

    implied = [(quad(variance_rate, 0, end, (end,), points=edges[:-1])[0] / end) ** 0.5 for end in edges]
    np.testing.assert_allclose(implied, [0.08, 0.082, 0.084, 0.088], atol=1e-8)


def test_a_quote_that_the_rates_alone_exceed_gets_the_nearest_volatility_and_a_warning(config):
    wild = {"economies.USD.rates.parameters.volatility": 0.09, "correlations.USD/USD.rates": -0.1}
    calibration = calibrated(config, DOLLAR, wild)
    assert calibration.parameters["USD"]["volatility"][-1] == 0
    (warning,) = (finding for finding in calibration.findings if finding.check == "no_root")
    assert "at 5 years" in warning.cause


def test_hestons_steps_are_the_assets_log_euler_scheme():
    model, grid = HestonRate(0.007, 0.5, 0.01, 0.25, 0.4), Grid(3, 12)
    driver, own = np.random.default_rng(1).standard_normal((2, grid.steps, 50))
    scale = np.linspace(1, 0.7, grid.steps)
    deviations = model.deviations(grid, scale, driver, own[None])
    expected = model.log_excess_return(AssetInputs(grid, [driver, own], np.empty(0), scale, None, None))
    assert deviations.min() == 0
    np.testing.assert_allclose(np.cumsum(deviations * (driver - deviations / 2), axis=0), expected[1:], atol=1e-13)


def test_heston_fits_the_smile_and_its_scenarios_return_it(config):
    calibration = calibrated(config, DOLLAR, HESTON, {"simulation.scenarios": 4096})
    pricing, scenarios = calibration.fits["USD"].pricing, scenarios_of(calibration)
    assert pricing.rms_error < 0.1
    # Puts on the euro are dear, so the dollar's volatility rises with its price.
    assert calibration.parameters["USD"]["correlation"] > 0.2
    simulated = pricing.quotes.implied(pricing.quotes.deflated_payoffs(scenarios).mean(axis=0))
    np.testing.assert_allclose(simulated, pricing.volatility, atol=0.005)


@pytest.mark.parametrize(
    "settings",
    [
        HESTON,
        {"simulation.sampling": "antithetic"},
        {"simulation.sampling": "pseudo", "simulation.outputs_per_year": 2},
    ],
    ids=["heston", "antithetic", "pseudo"],
)
def test_an_economy_with_inflation_credit_and_funds_passes_every_test_of_the_home_one(config, settings):
    """The gate rejects about one right set in a hundred, so one seed of three may fail."""
    verdicts = [
        verdict_on(calibrated(config, DOLLAR, WHOLE_ECONOMY, settings, {"simulation.seed": n})) for n in (1, 2, 3)
    ]
    assert sum(bool(verdict.failures) for verdict in verdicts) <= 1
    passed = {outcome.name for verdict in verdicts for outcome in verdict.outcomes if outcome.status == "passed"}
    names = ("Swaptions", "Options on equity", "Price index", "Cash", "10-year bond", "bonds", "rates/tech")
    assert {*(f"USD: {name}" for name in names), "Options on USD", "world", "Between economies"} <= passed


@pytest.mark.parametrize("adjustment", ["moment_matching", "resampling"])
def test_adjustments_reach_a_foreign_economy_and_keep_its_deflator_converted(config, tmp_path, adjustment):
    settings = {"simulation.sampling": "pseudo", "simulation.adjustment": adjustment}
    calibration, compute = calibrated(config, DOLLAR, WHOLE_ECONOMY, settings), Compute(workers=1)
    home, dollar = (scenarium.simulate(calibration, group=group) for group in (None, "economies/USD"))
    np.testing.assert_allclose(dollar.deflator, home.deflator * dollar.exchange_rate * 1.04, rtol=1e-12)
    for index in (dollar.cash_index, dollar.total_return_index):
        assert_mean((dollar.deflator * index).values, 1, errors=1.96 * (adjustment == "resampling"), slack=1e-6)
    stored = store_scenarios(calibration, Folder.at(tmp_path), Folder.at(tmp_path / "progress"), compute)
    assert not validate_stored(calibration, stored, compute).failures


def test_the_certainty_equivalent_of_an_economy_with_credit_opens_without_it(config):
    economy, times = calibrated(config, DOLLAR, WHOLE_ECONOMY).economy.brief, np.arange(3.0)
    certain = certainty_equivalent(economy.layout(times, np.ones(1)), economy, economy.income_yields(times))
    assert scenarios_in(certain, "USD").deflator[0, 1] == pytest.approx(1 / 1.042)


def test_without_the_shift_the_gate_rejects(config, monkeypatch):
    calibration = calibrated(config, DOLLAR, {"simulation.scenarios": 1024, "validation.auxiliary_scramblings": 32})
    assert not failures(calibration)
    monkeypatch.setattr(ForeignEconomy, "links", property(lambda self: np.zeros(len(self.drivers) - 1)))
    assert {"USD: equity", "USD: Rolled 10-year bond"} <= set(failures(replace(calibration)))  # a new engine


@pytest.mark.parametrize(
    ("fault", "test"),
    [
        ({"correlations.equity/USD.equity": 0.35}, "Between economies"),
        ({"correlations.rates/USD.rates": 0.45}, "Between economies"),
        ({"correlations.USD.rates/USD.equity": -0.25, "correlations.rates/USD.equity": -0.1}, "USD: rates/equity"),
        ({"economies.USD.exchange_rate.parameters.volatility": 0.1}, "Options on USD"),
        ({"economies.USD.exchange_rate.spot": 1.041}, "USD: Exchange rate"),
    ],
)
def test_scenarios_of_another_world_are_rejected(config, fault, test):
    assert test in failures(calibrated(config, DOLLAR), calibrated(config, DOLLAR, fault).economy)


def test_the_real_world_earns_each_target_in_its_own_currency(config):
    targets = {"equity": 0.04, "USD.equity": 0.05, "USD": -0.01}
    premia = {"excess_returns": targets, "market_prices_of_risk": {"USD.rates": -0.1}}
    calibration = calibrated(config, DOLLAR, {"simulation.measure": "real_world", "real_world": premia})
    scenarios = scenarios_of(calibration, 4096)
    own = scenarios_in(scenarios, "USD")
    in_euros = exchange_rate(scenarios, "USD") * 1.04 * own.cash_index / scenarios.cash_index
    assert np.log(in_euros[:, 5].mean()) / 5 == pytest.approx(-0.01, abs=2e-4)
    assert np.log((own.total_return_index[:, 5, 0] / own.cash_index[:, 5]).mean()) / 5 == pytest.approx(0.05, abs=5e-4)
    # Hull-White's mean under a constant price of risk, as in a run of that economy alone.
    decay, forward = (1 - np.exp(-0.25)) / 0.05, calibration.abroad["USD"].economy.rates.curve.forward(5.0)
    assert own.short_rate[:, 5].mean() == pytest.approx(forward + (0.01 * decay) ** 2 / 2 - 0.001 * decay, abs=1e-4)
    assert_mean(converted(scenarios, "USD") * own.total_return_index[:, :, 0], 1, errors=2)
    assert not failures(calibration)
    abroad = replace(calibration.economy.other_risks[0], rate_premia=None)
    assert "USD cash, converted" in failures(calibration, replace(calibration.economy, other_risks=(abroad,)))


@pytest.mark.parametrize(
    "settings",
    [
        {"simulation.sampling": "sobol"},
        {"simulation.sobol_order": "alternating"},
        {"simulation.sampling": "antithetic"},
        {"simulation.sampling": "pseudo"},
        {"simulation.measure": "real_world", "real_world.excess_returns.equity": 0.04},
    ],
    ids=["sobol", "alternating", "antithetic", "pseudo", "real world"],
)
def test_adding_an_economy_changes_no_bit_of_those_before_it(config, settings):
    home = {
        "rates": typical("g2pp"),
        "assets.equity": {"model": "heston", "parameters": SKEWED | {"correlation": -0.7}},
    }
    home |= {"inflation": WHOLE_ECONOMY["economies.USD.inflation"], "correlations.rates/inflation.real": 0.2}
    worlds = [scenarios_of(calibrated(config, home, settings, *more), 256) for more in ([], [DOLLAR], [DOLLAR, POUND])]
    for fewer, more in pairwise(worlds):
        for name, values in fewer.variables.items():
            # In the real world the deflator has to price the new risks.
            if not (name.endswith("deflator") and "simulation.measure" in settings):
                np.testing.assert_array_equal(more.variables[name], values, err_msg=name)


def test_a_hedge_takes_the_currency_out_of_a_holding(config):
    def fund(holding, ratio):
        return {"model": "constant_mix", "holdings": {holding: 1}, "hedge_ratio": ratio}

    funds = {"open": fund("USD.equity", 0), "hedged": fund("USD.equity", 1), "deposit": fund("USD.cash", 1)}
    settings = {"simulation.outputs_per_year": 4} | {f"assets.{name}": each for name, each in funds.items()}
    scenarios = scenarios_of(calibrated(config, DOLLAR, settings))
    own, rate = scenarios_in(scenarios, "USD"), 1.04 * exchange_rate(scenarios, "USD")
    _, unhedged, hedged, deposit = scenarios.total_return_index.transpose(2, 0, 1)
    np.testing.assert_allclose(unhedged, rate * own.total_return_index[:, :, 0], rtol=1e-12)
    np.testing.assert_allclose(deposit, scenarios.cash_index, rtol=1e-12)

    def growth(values):
        return values[:, 1:] / values[:, :-1]

    # Sell the holding's value, grown at foreign cash, forward.
    forward_gain = growth(scenarios.cash_index) - growth(rate * own.cash_index)
    np.testing.assert_allclose(growth(hedged), growth(unhedged) + forward_gain, rtol=1e-12)


def test_a_long_term_target_is_met_unless_the_rates_alone_exceed_it(config):
    def with_target(volatility):
        key = "economies.USD.exchange_rate.long_term_volatility"
        return calibrated(config, DOLLAR, {key: volatility, "simulation.years": 15, "simulation.steps_per_year": 1})

    calibration = with_target(0.08)
    abroad, scenarios = foreign_economies(calibration.economy)["USD"], scenarios_of(calibration, 8192)
    curve = calibration.economy.rates.curve
    terms = curve.discount(15), abroad.forward(curve, 15), 15, 0.08
    found, _ = straddle_volatility(scenarios.deflator[:, 15], exchange_rate(scenarios, "USD")[:, 15], *terms)
    assert found == pytest.approx(0.08, abs=0.001)
    with pytest.raises(ValueError, match="no nearer than"):
        with_target(0.03)


def test_an_option_on_the_cross_has_one_price_from_either_side(config):
    calibration = calibrated(config, DOLLAR, POUND)
    scenarios, (dollar, pound) = scenarios_of(calibration, 8192), foreign_economies(calibration.economy).values()
    cross = (exchange_rate(scenarios, "GBP") / exchange_rate(scenarios, "USD"))[:, 5]
    discounts = [each.economy.rates.curve.discount(5) for each in (dollar, pound)]
    forward, volatility = 1.04 / 0.84 * discounts[1] / discounts[0], cross_volatility(pound, dollar, np.array([5.0]))
    in_dollars = (converted(scenarios, "USD")[:, 5] * np.maximum(cross - 1.3, 0)).mean()
    in_pounds = (scenarios_in(scenarios, "GBP").deflator[:, 5] * np.maximum(1 / 1.3 - 1 / cross, 0)).mean() * 1.3
    assert in_pounds * 1.04 / 0.84 == pytest.approx(in_dollars, rel=1e-12)
    expected = discounts[0] * black(np.array(forward), np.array(1.3), volatility * 5**0.5, np.array(1.0))[0]
    assert in_dollars == pytest.approx(expected[0], rel=0.01)
    short = cross_volatility(pound, dollar, np.array([0.001]))[0]
    first = calibration.parameters["USD"]["volatility"][0]
    assert short == pytest.approx((first**2 + 0.07**2 - 2 * 0.4 * first * 0.07) ** 0.5, rel=1e-4)


def test_the_same_world_seen_from_the_dollar_gives_the_same_prices(config):
    """Each exchange rate is the other's inverse, so its correlations change sign."""
    euro = calibrated(config, DOLLAR)
    at_home, dollar = euro.config, DOLLAR["economies.USD"]
    swapped = {key: dollar[key] for key in ("curve", "rates", "assets")} | {"currency": "USD"}
    sections = {key: getattr(at_home, key).model_dump(exclude_unset=True) for key in ("curve", "rates")}
    equity = {"equity": at_home.assets["equity"].model_dump(exclude_unset=True)}
    swapped["economies.EUR"] = sections | {"assets": equity, "exchange_rate": dollar["exchange_rate"]}
    swapped["correlations"] = {"EUR.rates/EUR.equity": 0.2, "rates/EUR.rates": 0.7, "equity/EUR.equity": 0.6}
    swapped["correlations"] |= {"EUR/EUR.rates": 0.1, "rates/EUR": -0.3, "equity/EUR": 0.4}
    other = calibrated(config, swapped)
    np.testing.assert_allclose(other.parameters["EUR"]["volatility"], euro.parameters["USD"]["volatility"], rtol=1e-10)

    def payoffs(euros, dollars, eurusd):
        """In euros at year 5: the better of two equities, a quanto call, and a put on a converted bond."""
        ours, theirs = (each.total_return_index[:, 5, 0] for each in (euros, dollars))
        bond = dollars.zero_coupon_price[:, 5, -1] / eurusd
        return np.array([np.maximum(ours, theirs / eurusd), np.maximum(theirs - 1.2, 0), np.maximum(0.6 - bond, 0)])

    first, second = scenarios_of(euro, 16384), scenarios_of(other, 16384)
    from_euro = first.deflator[:, 5] * payoffs(first, scenarios_in(first, "USD"), 1 / exchange_rate(first, "USD")[:, 5])
    eurusd = exchange_rate(second, "EUR")[:, 5]
    from_dollar = second.deflator[:, 5] * payoffs(scenarios_in(second, "EUR"), second, eurusd) * eurusd / 1.04
    np.testing.assert_allclose(from_dollar.mean(axis=1), from_euro.mean(axis=1), rtol=0.006)
