from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scenarium.models.assets import ASSET_MODELS
from scenarium.models.assets.bates import Bates
from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.dupire import Dupire
from scenarium.models.assets.heston import Heston
from scenarium.models.assets.local_surface import LOG_MONEYNESS, fit_local_volatility
from scenarium.models.assets.local_variants import VARIANTS, variant_volatility
from scenarium.models.assets.model import AssetInputs
from scenarium.models.assets.rates_exposure import RatesExposure
from scenarium.models.calibration.fit import fit_asset
from scenarium.models.calibration.least_squares import Search
from scenarium.models.calibration.trials import Trials
from scenarium.models.curves import LogLinear
from scenarium.models.quotes.formulas import bachelier, black
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.correlation import nearest_correlation
from scenarium.models.validation.convergence import Setting, pareto_front, recommend, split_error
from support.data import ROOT, assert_mean, economy, engine, example_curve, options, simulate

CURVE = example_curve()
RATES = HullWhite(CURVE, 0.03, 0.011)
STILL = HullWhite(LogLinear.flat(0), 0, 0)
DOLLAR = ROOT / "examples" / "usd-2005-06-13" / "market" / "2005-06-13"
SURFACE = options(CURVE, np.repeat([1, 2, 3, 5], 5), np.tile([0.8, 0.9, 1, 1.1, 1.2], 4))


def calls(model, maturity, rate, dividend, strikes):
    quotes = options(LogLinear.flat(rate), maturity, strikes, dividend=dividend)
    return quotes.quoted_prices(model.prices(quotes, RatesExposure(HullWhite(quotes.curve, 0, 0), np.zeros(1))))


def repriced(scenarios, quotes):
    return quotes.implied(quotes.deflated_payoffs(scenarios).mean(axis=0))


@pytest.mark.parametrize(
    ("jumps", "prices"), [(1, [3.42, 5.88, 8.95]), (5, [3.51, 5.96, 9.02]), (10, [3.53, 5.97, 9.03])]
)
def test_published_merton_prices(jumps, prices):
    # Haug's table, as corrected in QuantLib's test suite.
    model = Bates(
        0.046875, 1, 0.046875, 0, 0, jump_intensity=jumps, mean_jump=0, jump_volatility=np.sqrt(0.015625 / jumps)
    )
    assert_allclose(100 * calls(model, [0.1, 0.25, 0.5], 0.08, 0, 1), prices, atol=0.01)


def test_published_bates_prices():
    # MathWorks' example of optByBatesNI.
    model = Bates(0.04, 1, 0.05, 0.2, -0.7, jump_intensity=2, mean_jump=0.02, jump_volatility=0.08)
    prices = 80 * calls(model, 183 / 365, 0.03, 0.02, np.array([76, 78, 80, 82, 84]) / 80)
    assert_allclose(prices, [7.5765, 6.4020, 5.3484, 4.4173, 3.6073], atol=5e-5)


def test_published_put_prices_of_2005():
    (years, rates), (maturity, strike, volatility), (_, _, puts) = (
        np.loadtxt(DOLLAR / f"{name}.csv", delimiter=",", skiprows=1).T
        for name in ("curve", "equity_options", "put_prices")
    )
    quotes = options(LogLinear(years, np.exp(-rates * years)), maturity, strike, volatility, dividend=0.019)
    assert_allclose(quotes.prices + quotes.discounts * np.maximum(strike - quotes.forward, 0), puts, rtol=0, atol=5e-5)


def test_qe_on_monthly_steps_prices_andersens_first_case():
    run = engine(economy(STILL, Heston(0.04, 0.5, 0.04, 1, -0.9)), years=10, steps=12, maturities=[1])
    quotes = options(STILL.curve, 10, [0.7, 1, 1.4])
    prices = quotes.quoted_prices(quotes.deflated_payoffs(simulate(run, 2**18)).mean(axis=0))
    assert_allclose(100 * prices, [35.8497697, 13.08467014, 0.29577444], atol=0.1)


def terminal_logs(model, fine, steps):
    """On `steps` steps of the same Brownian paths."""
    shocks = fine.reshape(2, steps, -1, fine.shape[2]).sum(axis=2) / np.sqrt(fine.shape[1] / steps)
    return model.log_excess_return(AssetInputs(Grid(1, steps), shocks, np.empty(0), np.ones(steps), None, None))[-1]


@pytest.mark.parametrize(("scheme", "order"), [("log_euler", 0.5), ("milstein", 0.5), ("kahl_jackel", 1), ("qe", 1)])
def test_strong_order_with_one_driver(scheme, order):
    """With two drivers no scheme that leaves out their Levy area can beat one half."""
    model, counts = Heston(0.09, 1.5, 0.09, 0.3, -1, scheme), [8, 16, 32, 64]
    fine = np.random.default_rng(1).standard_normal((2, 2048, 2000))
    exact = terminal_logs(replace(model, scheme="qe"), fine, 2048)
    errors = [np.abs(terminal_logs(model, fine, count) - exact).mean() for count in counts]
    assert -np.polyfit(np.log(counts), np.log(errors), 1)[0] == pytest.approx(order, abs=0.12)


@pytest.mark.parametrize("scheme", ["log_euler", "milstein", "kahl_jackel", "qe"])
def test_weak_order_is_at_least_one(scheme):
    """On the mean log return, which is minus half the mean integrated variance."""
    model, counts = Heston(0.25, 2, 0.04, 0.1, -0.5, scheme), [2, 4, 8]
    half = np.random.default_rng(1).standard_normal((2, 8, 100_000))
    exact = -(0.04 + 0.21 * (1 - np.exp(-2)) / 2) / 2
    errors = [
        abs(terminal_logs(model, np.concatenate([half, -half], axis=2), count).mean() - exact) for count in counts
    ]
    assert -np.polyfit(np.log(counts), np.log(errors), 1)[0] > 0.85


@pytest.mark.parametrize(
    "model",
    [
        BlackScholes((0.15, 0.3, 0.1), (1.3, 3.0)),
        Bates(0.03, 0.5, 0.04, 0.2, -0.6, jump_intensity=0.7, mean_jump=-0.1, jump_volatility=0.12),
        *(Heston(0.03, 0.5, 0.05, 0.2, -0.6, scheme) for scheme in ("log_euler", "milstein", "kahl_jackel")),
    ],
    ids=["term_structure", "bates", "log_euler", "milstein", "kahl_jackel"],
)
def test_scenarios_reprice_the_formula(model):
    world = economy(RATES, model, 0.3)
    scenarios = simulate(engine(world, years=5, steps=24, maturities=[1]), 32768)
    formula = model.prices(SURFACE, RatesExposure(RATES, world.correlations.with_rates("equity")))
    assert_allclose(repriced(scenarios, SURFACE), SURFACE.implied(formula), atol=0.004)
    assert_mean(scenarios.deflator * scenarios.total_return_index[:, :, 0], 1, errors=3)


def test_a_term_structure_meets_the_quotes_at_the_money():
    quotes = replace(SURFACE, volatility=0.2 + 0.005 * SURFACE.maturity - 0.1 * (SURFACE.moneyness - 1))
    switches = {"volatility_structure": "piecewise"}
    fit = fit_asset(BlackScholes, Trials(RATES, np.array([0.3]), 12), quotes, Search(), switches)
    assert_allclose(fit.pricing.errors[quotes.moneyness == 1], 0, atol=1e-4)
    assert len(fit.model.volatility) == 4


@pytest.mark.parametrize("variant", ["arbitrage_free", *VARIANTS])
def test_local_volatility_of_a_normal_model_is_recovered(variant):
    """In Bachelier's model with volatility 0.2 the local volatility is 0.2 over the price."""
    quotes = options(STILL.curve, np.repeat([1, 1.25, 1.5, 1.75, 2], 9), np.tile(np.linspace(0.8, 1.2, 9), 5))
    implied = quotes.implied(bachelier(1, quotes.moneyness, 0.2 * np.sqrt(quotes.maturity), quotes.sign)[0])
    local = (
        fit_local_volatility(quotes, implied)[0]
        if variant == "arbitrage_free"
        else variant_volatility(variant, quotes, implied)[0]
    )
    prices = np.array([0.85, 1, 1.15])
    assert_allclose(np.interp(np.log(prices), LOG_MONEYNESS, local.volatilities[-1]), 0.2 / prices, rtol=0.03)


def spoiled_surface():
    """Ragged, with a butterfly and a calendar arbitrage."""
    volatility = 0.2 - 0.1 * (SURFACE.moneyness - 1)
    volatility[2] += 0.04
    volatility[10:15] -= 0.05
    kept = np.r_[:9, 10:17]
    return options(CURVE, SURFACE.maturity[kept], SURFACE.moneyness[kept], volatility[kept])


def test_the_default_surface_has_no_arbitrage_even_when_the_quotes_do():
    quotes = spoiled_surface()
    fitted = fit_local_volatility(quotes, quotes.volatility)[1]
    prices = black(1, quotes.moneyness[:5] / quotes.forward[:5], fitted[:5], 1)[0]
    assert np.diff(prices, 2).min() > 0
    assert fitted[11] ** 2 * 3 > fitted[7] ** 2 * 2


@pytest.mark.parametrize(
    ("name", "switches"),
    [("heston", {}), ("bates", {}), *(("dupire", {"variant": v}) for v in Dupire.switches["variant"])],
)
def test_arbitrage_never_becomes_a_nan(name, switches):
    fit = fit_asset(
        ASSET_MODELS[name], Trials(RATES, np.array([-0.3]), 2), spoiled_surface(), Search(starts=1), switches
    )
    scenarios = simulate(engine(economy(RATES, fit.model, -0.3), years=20, steps=2, maturities=[1]), 256)
    assert np.isfinite(fit.pricing.rms_error)
    assert np.all(scenarios.total_return_index > 0)


def test_highams_example():
    # As in QuantLib's test suite.
    nearest = nearest_correlation(2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1))
    assert_allclose(
        [*nearest[0, 1:], nearest[1, 2]], [-0.8084124981, 0.1915875019, 0.106775049, -0.6562326948], atol=1e-4
    )


def test_the_selection_rule_picks_the_published_setting():
    published = [(2000, 1, 0.0486), (2500, 2, 0.0464), (1500, 4, 0.0451), (3500, 2, 0.0441), (1375, 8, 0.0424)]
    published += [(2500, 6, 0.0419), (4500, 6, 0.0414), (11000, 12, 0.0407)]
    front = pareto_front([Setting("", "", *point) for point in [(3000, 12, 0.043), *published[::-1]]])
    assert [(s.scenarios, s.steps_per_year, s.error) for s in front] == published
    assert (recommend(front).scenarios, recommend(front).steps_per_year) == (2500, 6)
    assert (recommend(front, 1), recommend(front, 0)) == (front[0], front[-1])


def test_error_splits_into_bias_and_noise():
    simulated = 0.3 + 0.2 * np.random.default_rng(1).standard_normal((20_000, 2))
    assert split_error(simulated, np.zeros(2)) == pytest.approx((0.26, 0.18, 0.08), rel=0.02)
