"""Products that hold foreign assets, or are written in a foreign currency."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import scenarium
from scenarium.data_contracts.findings import InputError
from scenarium.models.currency.views import scenarios_in
from scenarium.models.liabilities.valuation import as_seen_by, value_block
from scenarium.tasks.compute import Compute
from scenarium.tasks.stressing.sets import stressed_set
from scenarium.tasks.valuation.capital import make_nesting, standard_charges
from scenarium.tasks.valuation.capital_study import risk_neutral
from scenarium.tasks.valuation.products.cut_off import cut_off
from scenarium.tasks.valuation.projection import value_in_memory
from scenarium.tasks.valuation.sensitivity_cases import usual_cases
from scenarium.tasks.valuation.vega import vegas
from scenarium.tasks.valuation.world import World
from support.commands import write_config
from support.products import ANNUITY, FLOOR, FUND, PENSION, calibrated, tables
from support.runs import DATE

SIMULATION = "simulation = { scenarios = 4096, years = 6, steps_per_year = 1, maturities = [1,2,3,4,5,6,7,8,9,10] }\n"
DOLLAR = """
curve = { file = "usd.csv", method = "log_linear" }
rates = { model = "hull_white", parameters = { mean_reversion = 0.05, volatility = 0.012 } }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.18 }, dividend_yield = 0.03 }
assets.property = { model = "black_scholes", parameters = { volatility = 0.1 } }
assets.bonds = { model = "bond_fund", parameters = { maturity = 10 } }
inflation.model = "jarrow_yildirim"
inflation.swaps = "swaps.csv"
inflation.parameters = { mean_reversion = 0.05, volatility = 0.007, index_volatility = 0.012 }
"""
WORLD = f"""{SIMULATION}
curve = {{ file = "eur.csv", method = "log_linear" }}
rates = {{ model = "hull_white", parameters = {{ mean_reversion = 0.03, volatility = 0.008 }} }}
assets.equity = {{ model = "black_scholes", parameters = {{ volatility = 0.25 }}, dividend_yield = 0.01 }}
assets.world = {{ model = "constant_mix", holdings = {{ "USD.equity" = 1 }} }}
stresses = {{ symmetric_adjustment = 0, standard = ["currency_down_USD"] }}
[correlations]
"rates/USD.rates" = 0.6
"rates/GBP.rates" = 0.5
"USD/USD.equity" = -0.4
"USD/GBP" = 0.5
[economies.USD]{DOLLAR}
exchange_rate = {{ pair = "EURUSD", spot = 1.25, parameters = {{ volatility = 0.12 }} }}
[economies.GBP]
curve = {{ file = "usd.csv", method = "log_linear" }}
rates = {{ model = "hull_white", parameters = {{ mean_reversion = 0.05, volatility = 0.01 }} }}
exchange_rate = {{ pair = "GBPEUR", spot = 1.2, parameters = {{ volatility = 0.08 }} }}
"""
EURO_RATES, DOLLAR_RATES = (0.02, 0.03, 0.008), (0.045, 0.05, 0.012)
ACCOUNT = {"kind": "unit_linked", "premium": 100, "term": 5}
GUARANTEE = ACCOUNT | {"kind": "variable_annuity", "guarantees": ["gmab"], "guaranteed": 115}
ABROAD = {"fund": {"USD.equity": 1}}
HERE = Compute(workers=1)


def config_in(folder, text):
    for name, rate in (("eur", EURO_RATES[0]), ("usd", DOLLAR_RATES[0])):
        (folder / f"{name}.csv").write_text("maturity,zero_rate\n" + "".join(f"{n},{rate}\n" for n in range(1, 31)))
    (folder / "swaps.csv").write_text("maturity,zero_coupon_rate\n1,0.02\n30,0.02\n")
    return write_config(folder, text)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return config_in(tmp_path_factory.mktemp("world"), WORLD)


@pytest.fixture(scope="module")
def base(config):
    return calibrated(config)


@cache
def block_of(calibration):
    engine, noise = calibration.engine()
    return engine.run(noise.block(0))


def figures(keys, world):
    return value_in_memory(tables(keys), world, HERE).figures


def black_put(variance_a_year, rates):
    """On an asset that is independent of Hull-White rates."""
    rate, speed, volatility = rates
    of_bond = quad(lambda left: (volatility * (1 - np.exp(-speed * left)) / speed) ** 2, 0, 5)[0]
    deviation, strike = np.sqrt(5 * variance_a_year + of_bond), 115 / (1 + rate) ** 5
    above = np.log(100 / strike) / deviation + deviation / 2
    return strike * norm.cdf(deviation - above) - 100 * norm.cdf(-above)


@pytest.mark.parametrize(
    ("code", "holding", "variance"),
    [
        (None, "USD.equity", 0.18**2 + 0.12**2 - 2 * 0.4 * 0.18 * 0.12),
        (None, "USD.cash", 0.12**2),
        ("USD", "equity", 0.18**2),
        ("USD", "USD.equity", 0.18**2),
        ("USD", "EUR.equity", 0.25**2 + 0.12**2),
        ("USD", "GBP.cash", 0.08**2 + 0.12**2 - 2 * 0.5 * 0.08 * 0.12),
    ],
)
def test_an_unhedged_guarantee_is_blacks_put_at_the_converted_volatility(base, code, holding, variance):
    found = figures(GUARANTEE | {"fund": {holding: 1}}, World(base, code=code))
    put = black_put(variance, DOLLAR_RATES if code else EURO_RATES)
    assert found["closed_form"]["gmab"] == pytest.approx(put, rel=1e-6)
    assert found["guarantee_value"] == pytest.approx(put, rel=0.01)
    assert found["deterministic_value"] == pytest.approx(max(100, 115 / (1.045 if code else 1.02) ** 5))


def test_a_fully_hedged_guarantee_is_blacks_put_at_the_assets_own_volatility(config):
    monthly = calibrated(config, {"simulation.steps_per_year": 12, "simulation.outputs_per_year": 12})
    found = figures(GUARANTEE | ABROAD | {"hedge_ratio": 1}, World(monthly))
    assert found["guarantee_value"] == pytest.approx(black_put(0.18**2, EURO_RATES), rel=0.01)
    assert found["closed_form"] is None


@pytest.mark.parametrize("keys", [ANNUITY, FLOOR, FUND, PENSION], ids=lambda keys: keys["kind"])
def test_a_dollar_product_is_worth_what_it_is_on_the_dollar_economy_alone(base, keys):
    among, alone = (figures(keys, world) for world in (World(base, code="USD"), World(base.abroad["USD"])))
    assert abs(among["best_estimate"] - alone["best_estimate"]) < alone["standard_error"]
    assert among["deterministic_value"] == pytest.approx(alone["deterministic_value"], rel=1e-12)
    assert among.get("closed_form") == pytest.approx(alone.get("closed_form"))


@pytest.mark.parametrize(
    ("stress", "code", "holding", "hedge_ratio", "left"),
    [
        ("currency_down_USD", None, "USD.equity", 0, 0.75),
        ("currency_down_USD", None, "USD.equity", 1, 1),
        ("currency_down_USD", None, "USD.cash", 0.4, 0.85),
        ("currency_down_USD", None, "GBP.cash", 0, 1),
        ("currency_down_USD", "USD", "equity", 0, 1),
        ("currency_down_USD", "USD", "EUR.equity", 0, 4 / 3),
        ("currency_down_USD", "USD", "EUR.world", 0, 1),
        ("currency_down_USD", "GBP", "USD.cash", 0, 0.75),
        ("equity_down", None, "USD.equity", 1, 0.61),
        ("equity_down", "USD", "equity", 0, 0.61),
    ],
)
def test_an_account_moves_with_its_asset_and_its_currency(base, stress, code, holding, hedge_ratio, left):
    keys = tables(ACCOUNT | {"fund": {holding: 1}, "hedge_ratio": hedge_ratio})
    world = World(base, stressed_set(base, stress), code)
    after, before = (value_block(w.product(keys), block_of(base)).best_estimates for w in (world, world.unstressed))
    assert after == pytest.approx(left * before, rel=1e-12)


@pytest.mark.parametrize("hedge_ratio", [0, 0.7])
def test_with_profits_with_foreign_equity_does_not_leak(base, hedge_ratio):
    keys = FUND | {"asset_names": {"equity": "USD.equity", "property": "USD.property"}, "hedge_ratio": hedge_ratio}
    found = figures(keys, World(base, stressed_set(base, "currency_down_USD")))
    assert found["assets"] == pytest.approx(100 - 25 * 0.25 * (1 - hedge_ratio))
    assert abs(found["leakage"]) < 5e-4
    assert abs(found["deterministic_leakage"]) < 1e-12
    seen = as_seen_by(World(base).product(tables(keys)), block_of(base))
    assert seen.variables["income_yield"][:, :, seen.layout.assets.index("USD.equity")] == pytest.approx(0.03, abs=5e-4)


def test_a_holding_is_the_runs_own_fund_of_it_in_a_grouped_file_and_past_the_term(base):
    def valued(name):
        rows = f"age,sex,premiums,unit_fund,equity,{name}\n60,F,110,100,0.2,0.8\n61,F,110,90,0.3,0.7"
        keys = tables(FLOOR | {"fund": {"equity": 0.5, name: 0.5}, "policies": rows, "grouping": True})
        world = World(base, stressed_set(base, "currency_down_USD"))
        product = world.product(keys)
        warnings = [finding.cause for finding in cut_off(keys, product, world.basis(), base)]
        return value_block(product, block_of(base)).best_estimates, warnings

    (held, warnings), (through_fund, expected) = valued("USD.equity"), valued("world")
    assert held == pytest.approx(through_fund, rel=1e-9)
    assert warnings == expected != []


@pytest.mark.parametrize(
    ("keys", "code", "message"),
    [
        ({"fund": {"equity": 1}, "hedge_ratio": 0.5}, None, "nothing to hedge"),
        (ABROAD | {"hedge_ratio": 0.5}, "USD", "another currency than USD"),
        ({"fund": {"JPY.cash": 1}}, None, "no economy in JPY"),
        ({"fund": {"USD": {"gold": 1}}}, None, r"economies.USD.assets.gold\] to the run, or use USD.equity"),
        ({"fund": {"world": 1}}, "USD", "no asset named 'world' in USD"),
    ],
)
def test_refusals(base, keys, code, message):
    with pytest.raises(InputError, match=message):
        figures(ACCOUNT | keys, World(base, code=code))


def test_a_stored_run_values_in_dollars(config, tmp_path):
    run = scenarium.run(config, DATE, out=tmp_path, overrides={"simulation.scenarios": 256}, direct=True)
    (tmp_path / "p.csv").write_text("age,sex,premiums (USD),unit_fund (USD)\n60,F,110,100")
    product = tmp_path / "floor.toml"
    product.write_text(
        'kind = "death_floor"\nterm = 3\npolicies = "p.csv"\nfund = { equity = 0.5, GBP.cash = 0.5 }\n'
        'mortality = { law = "gompertz", level = 0.0018, age = 40, growth = 0.085 }'
    )
    home = scenarium.value(run, product, direct=True)
    dollars = scenarium.value(run, product, currency="usd", stress="currency_down_USD", direct=True)
    assert (home.currency, home.home_best_estimate) == ("EUR", home.best_estimate)
    assert (dollars.currency, dollars.home_currency) == ("USD", "EUR")
    assert dollars.home_best_estimate == pytest.approx(dollars.best_estimate * 0.75 / 1.25)
    assert dollars.figures["funds"] == pytest.approx(50 + 50 / 0.75)
    assert next(f.remedy for f in home.findings if f.check == "currency").endswith("--currency USD.")
    assert not [f for f in dollars.findings if f.check == "currency"]
    assert scenarium.value(run, product, currency="EUR", direct=True).valuation == home.valuation
    assert not scenarium.value(run, product, currency="USD", direct=True).reused
    manifests = [(Path(each.valuation) / "manifest.json").read_text() for each in (home, dollars)]
    assert ['"currency"' in text for text in manifests] == [False, True]
    with pytest.raises(InputError, match="no economy in 'JPY'"):
        scenarium.value(run, product, currency="JPY", direct=True)


def test_the_usual_cases_move_each_currency_held_even_through_a_fund(base):
    groups = {case.group.removeprefix("stress.") for case in usual_cases(base, ["world"])}
    shifts = {f"volatility_shift.{name}" for name in ("rates", "USD", "USD.rates", "USD.equity")}
    assert groups == {"curve_shift", "exchange_rate_shock.USD", *shifts}


def test_a_put_on_the_dollar_has_vega_to_the_option_of_its_own_maturity(tmp_path):
    (tmp_path / "fx.csv").write_text("maturity,atm_vol\n2,0.1\n5,0.11\n")
    config = config_in(tmp_path, WORLD.replace("parameters = { volatility = 0.12 }", 'options = "fx.csv"'))
    keys = tables(GUARANTEE | {"fund": {"USD.cash": 1}})

    def put(world):
        return world.product(keys).closed_forms(world.calibration.economy)["gmab"]

    def stressed(shift):
        moved = calibrated(config, {"stresses.up.volatility_shift.USD": shift})
        return put(World(moved, stressed_set(moved, "up")))

    (vega,) = vegas(calibrated(config), put, ("USD.rates", "USD"))
    assert vega.values.sum() == pytest.approx((stressed(0.005) - stressed(-0.005)), rel=0.01)
    assert vega.table["weight"].tolist() == pytest.approx([0, 2], abs=0.01)


def test_capital_sees_foreign_assets_premia_and_currencies(config):
    premia = {"simulation.measure": "real_world", "real_world.excess_returns": {"USD.equity": 0.05, "USD": 0.02}}
    real_world = calibrated(config, premia | {"simulation.scenarios": 256})
    held = {"USD.equity": 10, "USD.property": 20, "USD.bonds": 30}
    keys, base = tables(ACCOUNT | {"term": 2, "fund": {"cash": 1}, "own_assets": held}), risk_neutral(real_world)
    losses = standard_charges(base, keys, HERE, [])["standard_formula"]["losses"]
    assert (losses["equity_type_1"], losses["property"]) == pytest.approx((3.9, 5))
    assert losses["rates_up"] == pytest.approx(30 * (1 - (1.045 / (1 + 0.045 * 1.42)) ** 10))
    assert World(base, stressed_set(base, "currency_down_USD")).own_assets_change(keys) == pytest.approx(-15)

    nesting = make_nesting(real_world, World(base).product(keys), {"USD.cash": 100}, [])
    assert nesting.nested(0, 256, 1).mean() == pytest.approx(100 * np.exp(0.02), rel=0.002)
    # Converted, it earns both premia and their covariance.
    in_equity = replace(nesting, holdings={"USD.equity": 100})
    assert in_equity.nested(0, 256, 1).mean() == pytest.approx(100 * np.exp(0.07 - 0.4 * 0.18 * 0.12), rel=0.003)


def test_a_foreign_asset_with_random_volatility_earns_its_target_in_the_capital_studys_year(config):
    heston = {"initial_variance": 0.027, "mean_reversion": 0.17, "long_run_variance": 0.07}
    heston |= {"vol_of_variance": 0.18, "correlation": -0.79}
    keys = {"economies.USD.assets.equity": {"model": "heston", "parameters": heston}, "simulation.years": 2}
    keys |= {"simulation.measure": "real_world", "real_world.excess_returns": {"USD.equity": 0.035}}
    real_world = calibrated(config, keys | {"simulation.steps_per_year": 4})
    nesting = make_nesting(real_world, World(real_world).product(tables(ACCOUNT | ABROAD | {"term": 1})), {}, [])

    def earned(shifts):
        normals = np.concatenate([nesting.engine.noise("sobol", 7).block(n) for n in range(16)], axis=2)
        normals[: len(shifts)] += shifts[:, :, None]
        dollars = scenarios_in(nesting.engine.run(normals), "USD")
        return np.log(np.mean(dollars.total_return_index[:, 1, 0] / dollars.cash_index[:, 1]))

    without = calibrated(config, keys | {"simulation.steps_per_year": 4, "real_world.excess_returns": {}})
    unpaid = make_nesting(without, nesting.product, {}, []).shifts
    assert earned(nesting.shifts) - earned(unpaid) == pytest.approx(0.035, abs=3e-4)
