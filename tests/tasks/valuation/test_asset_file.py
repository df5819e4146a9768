"""With-profits savings on an asset file, with expenses for each policy and regular premiums."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from scenarium.data_contracts.findings import InputError
from scenarium.models.liabilities.decrements import LifeShock
from scenarium.models.liabilities.held_bonds import BOOK, RECEIVED, VALUE, held_paths
from scenarium.models.liabilities.valuation import as_seen_by
from scenarium.models.simulation.certainty_equivalent import certainty_equivalent
from scenarium.tasks.compute import Compute
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.stressing.sets import stressed_set
from scenarium.tasks.valuation.capital import make_nesting
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.products.cut_off import cut_off
from scenarium.tasks.valuation.projection import value_in_memory
from scenarium.tasks.valuation.world import World
from support.commands import write_config
from support.credit_runs import write_credit_tables
from support.data import ROOT, shared_data
from support.products import calibrated, market_config, tables
from support.runs import DATE

CONFIG = """
curve = { file = "eur.csv", method = "log_linear", volatility_adjustment = "20 bp" }
rates = { model = "hull_white", parameters = { mean_reversion = 0.03, volatility = 0.008 } }
credit.corporate = { model = "migration", transitions = "transitions.csv", spreads = "spreads.csv" }
credit.state = { model = "cirpp", spreads = "state.csv", parameters = { volatility = 0.05 }, quality_steps = "exempt" }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.2 } }
assets.property = { model = "black_scholes", parameters = { volatility = 0.1 } }
correlations = { "rates/USD.rates" = 0.6 }
stresses.symmetric_adjustment = 0
stresses.standard = ["spread_up", "rates_up", "no_va", "equity_down", "currency_down_USD"]
simulation = { scenarios = 1024, years = 6, steps_per_year = 2, maturities = [1,2,3,4,5,6,7,8,9,10,20] }
[economies.USD]
curve = { file = "usd.csv", method = "log_linear" }
rates = { model = "hull_white", parameters = { mean_reversion = 0.05, volatility = 0.01 } }
credit.banks = { model = "migration", transitions = "transitions.csv", spreads = "spreads.csv" }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.18 } }
exchange_rate = { pair = "EURUSD", spot = 1.25, parameters = { volatility = 0.1 } }
"""
HEADER = "kind,market_value,book_value,nominal,coupon,maturity,rating,issuer,currency,asset\n"
MIXED = f"""{HEADER}bond,20,21,20,0.03,14.4,,,,
bond,15,15,15,0.04,3.25,A-,,,
bond,10,11,10,0.07,27,B,,EUR,
bond,10,9,10,0.04,0.5,B,IT,,
bond,12,12,12,0.05,7.7,A,,USD,
equity,10,8,,,,,,,
equity,5,7,,,,,,USD,
property,8,8,,,,,,,
cash,6,6,,,,,,,
cash,4,,,,,,,USD,
"""
FUND = {"kind": "with_profits", "term": 6, "reserves": 85, "guaranteed_rate": 0.01, "lapse": {"rate": 0.1}}
HERE = Compute(workers=1)


def with_credit(folder, config):
    write_credit_tables(folder)
    for name, rate in (("eur", 0.028), ("usd", 0.04)):
        (folder / f"{name}.csv").write_text("maturity,zero_rate\n" + "".join(f"{n},{rate}\n" for n in range(1, 31)))
    return calibrated(write_config(folder, config))


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return with_credit(tmp_path_factory.mktemp("credit"), CONFIG)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """With inflation, and without credit."""
    return calibrated(market_config(tmp_path_factory.mktemp("plain")))


def certain(calibration):
    engine = calibration.engine()[0]
    return certainty_equivalent(engine.layout, calibration.economy, engine.income_yield)


def projected(keys, world, life=None, scenarios=None):
    product = world.product(tables(FUND | keys), life)
    return product.project(as_seen_by(product, scenarios or certain(world.calibration)))


def test_one_bonds_book_entries_over_its_life(base):
    world, curve = World(base), base.economy.rates.curve.discount(np.arange(1.0, 4))
    price = 0.99 * (curve @ [5, 5, 105])
    product = world.product(tables(FUND | {"holdings": f"{HEADER}bond,{price:.15f},105,100,0.05,3,,,,"}))
    held = held_paths(product.pools, certain(base), product.denomination)[0]
    # Its flows are scaled by 0.99, so the book value falls from 105 to 99 by 2 a year.
    assert held[:5, RECEIVED] == pytest.approx([0, 4.95, 4.95, 103.95, 0])
    assert held[:5, BOOK] == pytest.approx([105, 103, 101, 0, 0])
    assert held[:4, VALUE] == pytest.approx(
        [price, (4.95 * curve[1] + 103.95 * curve[2]) / curve[0], 103.95 * curve[2] / curve[1], 0]
    )
    # With no policies the shareholders take the income, 4.95 - 2. Nothing is sold, since 2 of cash are left over.
    keys = {"holdings": f"{HEADER}bond,{price:.15f},105,100,0.05,3,,,,", "reserves": 0}
    assert projected(keys, world).insurer[0, 1] == pytest.approx(2.95)


def test_a_bond_between_two_year_ends_is_priced_on_its_own_dates(base):
    price = base.economy.rates.curve.discount(np.array([0.25, 1.25, 2.25])) @ [5, 5, 105]
    given = tables(FUND | {"holdings": f"{HEADER}bond,{price},100,100,0.05,2025-06-30,,,,"})
    World(base).product(given)
    assert given.inputs.holdings["bonds"]["factors"]["50%"] == pytest.approx(1, abs=1.2e-4)


def test_one_impairment(base):
    scenarios = certain(base)
    scenarios.total_return_index[0, :, 0] = [1, 0.85, 0.7, 0.9, 1.1, 1.1, 1.1]
    keys = {"holdings": f"{HEADER}equity,100,100,,,,,,,\nequity,100,20,,,,,,,", "reserves": 0}

    def results(**more):
        return projected(keys | more, World(base), scenarios=scenarios).insurer[0, 1:5]

    # The first line is written down only once it has lost over 20 %, and written back as it recovers.
    # The second line's gain keeps the reserve for unrealised losses empty, but does not offset the impairment.
    # A charge comes from the shareholders as cash, and is invested at the next year's end: here that is the third.
    interest = 30 * (scenarios.cash_index[0, 3] / scenarios.cash_index[0, 2] - 1)
    assert results()[:3] == pytest.approx([0, -30, 20 + interest])
    assert results(impairment={"threshold": 0.1})[0] == pytest.approx(-15)
    assert results(impairment={"year_ends": 2}) == pytest.approx(0, abs=1e-12)
    assert results(impairment=False) == pytest.approx(0, abs=1e-12)


def test_a_file_of_the_ladder_equals_the_keys(plain):
    world, prices = World(plain), plain.economy.rates.curve.discount(np.arange(1.0, 11))
    values = prices + 0.02 * np.cumsum(prices)
    nominal = 80 / values.sum()
    rows = "".join(
        f"bond,{nominal * x:.15f},{nominal:.15f},{nominal:.15f},0.02,{n},,,,\n" for n, x in enumerate(values, 1)
    )
    keys = {"assets": 100, "bond_coupon": 0.02, "unrealised_gains": {"equity": 0.2}}
    keys["allocation"] = {"bonds": 0.8, "equity": 0.15, "cash": 0.05}
    file = {"holdings": f"{HEADER}{rows}equity,15,12,,,,,,,\ncash,5,5,,,,,,,", "impairment": False}
    old, new = (value_in_memory(tables(FUND | each), world, HERE).valued for each in (keys, file))
    np.testing.assert_allclose(new.best_estimates, old.best_estimates, rtol=1e-10)


@pytest.mark.parametrize(("code", "hedge"), [(None, 0.6), ("USD", 0.0)])
def test_rated_and_foreign_bonds_leak_nothing(base, code, hedge):
    file = MIXED.replace(",,\n", ",EUR,\n").replace("USD,EUR", "USD") if code else MIXED
    given, world = tables(FUND | {"holdings": file, "hedge_ratio": hedge}), World(base, code=code)
    found = value_in_memory(given, world, HERE, LifeShock(mass_lapse=0.2, start=2))
    assert found.product.needs.credit == ("credit.corporate", "credit.state", "USD.credit.banks")
    assert found.figures["assets"] == pytest.approx(100)
    assert abs(found.figures["deterministic_leakage"]) < 1e-12
    assert found.figures["largest_book_imbalance"] < 1e-10
    assert abs(found.figures["leakage"]) < 0.004
    assert [finding.place for finding in cut_off(given, found.product, world.basis(), base)] == ["term"]


def test_a_rated_bond_is_a_martingale_only_with_its_defaults(base):
    product = World(base).product(tables(FUND | {"holdings": f"{HEADER}bond,100,100,100,0.07,8.5,B,,,"}))
    engine, noise = base.engine()
    scenarios = engine.simulate(noise, 0, 1024)

    def worth(each):
        held = held_paths(product.pools, each, product.denomination)
        return ((held[:, :, RECEIVED] * each.deflator).sum(axis=1) + held[:, -1, VALUE] * each.deflator[:, -1]).mean()

    key = "credit/corporate/transition_matrix"
    still = scenarios.variables | {key: np.broadcast_to(np.eye(3), scenarios.variables[key].shape)}
    assert worth(scenarios) == pytest.approx(100, abs=0.15)
    assert worth(replace(scenarios, variables=still)) > 105
    assert np.isfinite(make_nesting(base, product, {}, []).today(0)).all()


def test_market_values_under_stresses(base):
    def under(stress, holdings, **keys):
        found = projected({"holdings": holdings} | keys, World(base, stressed_set(base, stress)))
        discounts = certain(stressed_set(base, stress).calibration).deflator[0]
        assets = found.by_scenario["assets"][0]
        assert (sum(found.liabilities.values()) + found.insurer)[0] @ discounts == pytest.approx(assets, rel=1e-12)
        return assets

    assert under("no_va", MIXED) == pytest.approx(100)
    assert under("equity_down", MIXED) == pytest.approx(100 - 0.39 * 15)
    assert under("currency_down_USD", MIXED, hedge_ratio=0.4) == pytest.approx(100 - 0.25 * 0.6 * 21)
    before, after = (
        each.economy.rates.curve.discount(np.array([25.0]))[0]
        for each in (base, stressed_set(base, "rates_up").calibration)
    )
    assert under("rates_up", f"{HEADER}bond,50,50,100,0,25,,,,") == pytest.approx(50 * after / before)
    # Article 176, step 2: 7 % and 0.7 % a year beyond a duration of 5. The state is exempt.
    years, flows = np.arange(1, 9), np.r_[[4.0] * 7, 104]
    rate = brentq(lambda y: flows @ (1 + y) ** -years - 98, 0, 1)
    duration = (years * flows) @ (1 + rate) ** -(years + 1.0) / 98
    file = f"{HEADER}bond,98,100,100,0.04,8,A,,,\nbond,50,50,50,0.04,8,A,IT,,"
    assert under("spread_up", file) == pytest.approx(50 + 98 * (1 - 0.07 - 0.007 * (duration - 5)))


def test_ratings_without_credit_draw_a_warning(plain):
    given = tables(FUND | {"holdings": f"{HEADER}cash,5,5,,,,,,,\nbond,95,100,100,0.03,5,BBB,,,"})
    World(plain).product(given)
    assert [f.place for f in given.inputs.findings if "no credit" in f.cause] == ["row 3"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("swap,1,1,,,,,,,", "kind is 'swap'"),
        ("bond,1,1,,0.03,5,,,,", "no nominal"),
        ("bond,1,1,1,3,5,,,,", "coupon = 3"),
        ("bond,1,1,1,0.03,0,,,,", "has matured"),
        ("bond,1,1,1,0.03,5,{Z},,,", "the rating '{Z}'"),
        ("bond,1,1,1,0.03,5,,FR,,", "the issuer 'FR'"),
        ("bond,1,1,1,0.03,5,,,GBP,", "no economy in GBP"),
        ("equity,1,,,,,,,,", "book_value is empty"),
        ("equity,-1,1,,,,,,,", "market_value is -1"),
        ("equity,1,1,,,,,,,gold", "no asset named 'gold'"),
    ],
)
def test_a_row_that_cannot_be_valued_is_named(base, row, cause):
    with pytest.raises(InputError) as refusal:
        World(base).product(tables(FUND | {"holdings": f"{HEADER}cash,5,5,,,,,,,\n{row}\ncash,7,7,,,,,,,"}))
    (finding,) = refusal.value.findings
    assert (finding.file, finding.place) == ("h.csv", "row 3")
    assert cause in finding.cause


def test_a_total_row_is_left_out(base):
    given = tables(FUND | {"holdings": MIXED + "Total,100,97,67,,,,,,"})
    World(base).product(given)
    assert (given.inputs.holdings["rows"], given.inputs.holdings["sums"]["market_value"]) == (10, 100)


def test_holdings_replace_the_opening_keys():
    with pytest.raises(InputError, match="replaces this key"):
        tables(FUND | {"holdings": MIXED, "assets": 100})


def test_premiums_and_expenses_for_each_policy(plain, base):
    keys = {"assets": 100, "allocation": {"bonds": 1}, "count": 10, "expense_per_policy": 0.02}
    keys |= {"regular_premium": 0.5, "premium_years": 3}
    found, in_force = projected(keys, World(plain), LifeShock(expense=1.1)), 10 * 0.9 ** np.arange(6)
    assert found.liabilities["premiums"][0] == pytest.approx([-5, -4.5, -4.05, 0, 0, 0, 0])
    assert found.liabilities["expenses"][0, 1:] == pytest.approx(1.1 * 0.02 * in_force * 1.02 ** np.arange(1, 7))
    assert (sum(found.liabilities.values()) + found.insurer)[0] @ certain(plain).deflator[0] == pytest.approx(100)
    assert found.by_scenario["books"][0] < 1e-10
    single = {key: value for key, value in (FUND | keys).items() if key not in ("reserves", "count", "regular_premium")}
    row = tables(single | {"policies": "age,reserves,count,regular_premium\n50,85,10,0.5"})
    one, other = (value_in_memory(each, World(plain), HERE).figures for each in (row, tables(FUND | keys)))
    assert one["best_estimate"] == pytest.approx(other["best_estimate"], rel=1e-12)
    with pytest.raises(InputError, match="no inflation"):
        value_in_memory(tables(FUND | keys), World(base), HERE)
    with pytest.raises(InputError, match="number of policies"):
        World(plain).product(tables(single | {"policies": "age,reserves\n50,85"}))


def test_simbels_portfolio_is_read_as_the_docs_say(plain, tmp_path):
    page = (ROOT / "docs/methods/with-profits.md").read_text(encoding="utf-8").partition("## SimBEL")[2]
    text = page.split("```")[1].partition("\n")[2].replace('"portfolio/', f'"{shared_data("simbel/portfolio")}/')
    (tmp_path / "simbel.toml").write_text(text)
    inputs = read_product(tmp_path / "simbel.toml", dt.date.fromisoformat(DATE), ["term=6"])
    figures = value_in_memory(Assumptions(inputs), World(plain), HERE).figures
    sums = {kind: each["sums"]["market_value"] for kind, each in inputs.holdings["by_kind"].items()}
    assert sums == pytest.approx({"bond": 1373487.55, "equity": 9152513.81, "property": 5066734.95, "cash": 3556324.06})
    assert inputs.control_totals["sums"] == pytest.approx({"reserves": 233.92, "count": 2})
    assert figures["assets"] == pytest.approx(sum(sums.values()))
    assert abs(figures["deterministic_leakage"]) < 1e-12


def test_spread_up_reaches_rated_bonds_of_an_economy_without_credit(tmp_path):
    config = "\n".join(line for line in CONFIG.split("\n") if not line.startswith("credit.banks"))
    config = config.replace(
        "[economies", 'stresses.dollars = { spreads = "spread_up", currencies = ["USD"] }\n[economies'
    )
    base = with_credit(tmp_path, config)
    keys = FUND | {"holdings": f"{HEADER}bond,80,80,100,0,5,BB,,USD,\nbond,80,80,100,0,5,A,,,"}

    def values(name):
        pools = World(base, stressed_set(base, name)).product(tables(keys)).pools
        return {pool.currency: pool.flows @ pool.today[:, 0] for pool in pools}

    duration = 5 * 0.8 ** (1 / 5)  # modified, of a zero-coupon bond at 80 %
    dollars = 80 * (1 - 0.045 * duration)
    assert values("spread_up") == pytest.approx({"USD": dollars, "": 80 * (1 - 0.014 * duration)})
    assert values("dollars") == pytest.approx({"USD": dollars, "": 80})


@pytest.mark.parametrize(
    ("issuer", "said"), [("Italy", ["by their rating: Italy."]), ("", ["no bond names an issuer."]), ("IT", [])]
)
def test_issuers_that_match_no_model_are_named(base, issuer, said):
    World(base).product(given := tables(FUND | {"holdings": f"{HEADER}bond,99,99,99,0.04,5,A,{issuer},,"}))
    causes = [finding.cause for finding in given.inputs.findings if "issuer" in finding.cause]
    assert all(cause.endswith(end) for cause, end in zip(causes, said, strict=True))
