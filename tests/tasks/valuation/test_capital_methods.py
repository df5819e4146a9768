"""The replicating portfolio, and a first year from another configuration."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import scenarium
from scenarium.models.liabilities.instruments import candidates, payoffs, prices
from scenarium.models.liabilities.replication import Replication
from scenarium.models.scenario_set.scenarios import Scenarios
from scenarium.models.simulation.restart import Mesh, restarted
from scenarium.tasks.compute import Compute
from scenarium.tasks.valuation.capital import Sizes, make_nesting, one_year_loss, with_outer_model
from scenarium.tasks.valuation.outer_config import not_given, require_what_is_held
from scenarium.tasks.valuation.world import World
from support.commands import command
from support.products import ANNUITY, PENSION, calibrated, market_config, tables
from support.released import AHLGRIM, AHMAD_WILMOTT, CASES, HESTON, PLAIN, REAL_WORLD, SCALARS
from support.runs import DATE

HERE = Compute(workers=1)
PUT = {"kind": "variable_annuity", "premium": 100, "term": 5, "fund": {"equity": 1}, "guarantees": ["gmab"]}
WITH_HESTON = {"assets.equity": {"model": "heston", "parameters": HESTON}, "simulation.steps_per_year": 2}
HISTORICAL = REAL_WORLD | {"rates": {"model": "ahlgrim", "parameters": AHLGRIM}, "inflation": {}, "correlations": {}}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return market_config(tmp_path_factory.mktemp("market"))


@pytest.fixture(scope="module")
def market(config):
    return calibrated(config, REAL_WORLD)


@pytest.fixture(scope="module")
def ahlgrim(config):
    return calibrated(config, HISTORICAL)


def nesting_of(market, keys, outer=None):
    nesting = make_nesting(market, World(market).product(tables(keys)), {}, [])
    return with_outer_model(nesting, outer, []) if outer else nesting


def restarts(nesting, path, blocks):
    """Inner scenarios of one outer one."""
    first, given = nesting._outer_year(0)
    year, engine = nesting.engine.grid.steps_per_year, restarted(nesting.engine, given and given.of_path(path))
    made = []
    for block in range(blocks):
        normals = nesting.engine.noise("antithetic", 3).block(block)
        normals[:, :year] = first[:, :year, path, None]
        made.append(engine.run(normals))
    return Scenarios.join(made)


def largest_score(samples, means):
    pairs = (samples[0::2] + samples[1::2]) / 2
    return np.max(np.abs(pairs.mean(axis=0) - means) / (pairs.std(axis=0) / np.sqrt(len(pairs)) + 1e-9))


@pytest.mark.parametrize("historical", [False, True])
def test_every_candidate_is_worth_its_mean_payoff_today_and_in_one_year(market, ahlgrim, historical):
    nesting = nesting_of(market, ANNUITY, ahlgrim if historical else None)
    replication = Replication(nesting, 40)
    every, state = replication.candidates, nesting.outer_markets(replication._markets, 0).rows(5, 6)
    assert {each.underlying for each in every if each.strike} == {"equity", "property", "bonds", "10-year bond"}
    later, today = restarts(nesting, 5, 64), nesting.engine.simulate(nesting.engine.noise("antithetic", 4), 0, 16384)
    assert largest_score(payoffs(every, today), prices(every, state, 0)[0]) < 4
    assert largest_score(payoffs(every, later), prices(every, state, 1)[0]) < 4
    unaged = [replace(each, variances=each.variances[:1] * 2) for each in every]
    assert largest_score(payoffs(every, later), prices(unaged, state, 1)[0]) > 8


def test_a_pension_is_replicated_by_its_own_bonds(market):
    nesting = nesting_of(market, PENSION)
    replication = Replication(nesting, 40)
    portfolio = replication.fit([replication.batch([block]) for block in range(4)])
    held = {(each["kind"], each["maturity"]): each["units"] for each in replication.holdings(portfolio)}
    for year, payment in enumerate(nesting.product.payments, 1):
        found = held["indexed_bond", year], held["bond", year]
        assert found == pytest.approx((-0.7 * payment, -0.3 * payment), rel=1e-4)
    assert portfolio.r_squared == pytest.approx(1)
    assert len(Replication(nesting, 3).fit([replication.batch([0])]).instruments) == 3


def test_puts_without_a_formula_are_left_out(config):
    for keys, missing in ((WITH_HESTON, ["equity"]), (CASES["cirpp"], ["equity", "10-year bond"])):
        nesting = nesting_of(calibrated(config, keys), PUT)
        found, left_out = candidates(nesting.engine, nesting.product, ())
        assert left_out == missing
        assert not [each for each in found if each.strike and each.underlying in missing]


def test_the_inner_models_own_real_world_gives_the_usual_capital(config, monkeypatch):
    """Its variance too: the outer model has the premia, and the inner one none."""
    own = calibrated(config, WITH_HESTON | REAL_WORLD | {"real_world.market_prices_of_risk.rates": -0.2})
    usual = nesting_of(own, ANNUITY).nested(0, 16, 1)
    restarting = nesting_of(calibrated(config, WITH_HESTON), ANNUITY, own)
    assert restarting.nested(0, 16, 1) == pytest.approx(usual, abs=1e-8)
    monkeypatch.setattr(restarting.outer_model, "_others", [[], []])  # the variance's own shock is lost
    assert np.abs(restarting.nested(0, 16, 1) - usual).max() > 0.2


def test_on_other_steps_all_three_methods_agree_with_the_usual_capital_within_noise(config, monkeypatch):
    """No shock is then shared: the curves and returns alone carry the first year."""
    plain = REAL_WORLD | {"inflation": {}, "assets": {"equity": PLAIN["assets.equity"]}}
    inner, outer = (calibrated(config, plain | {"simulation.steps_per_year": steps}) for steps in (1, 2))
    keys, sizes = PUT | {"term": 3}, Sizes(1, 1, 64)
    usual, nesting = one_year_loss(nesting_of(inner, keys), sizes, HERE), nesting_of(inner, keys, outer)
    found = one_year_loss(nesting, sizes, HERE, Replication(nesting, 40))

    def agrees(figures, method, usual_method):
        low, high = usual[usual_method]["interval"]
        return low < figures[method]["capital"] < high

    assert agrees(found, "nested", "nested")
    assert agrees(found, "least_squares", "least_squares")
    assert agrees(found, "replicating_portfolio", "least_squares")
    draw = nesting.outer_model.draw  # the fault: outer scenarios as wide as the fitting paths
    monkeypatch.setattr(
        nesting.outer_model, "draw", lambda seed, replicate, block, _: draw(seed, replicate, block, 1.5)
    )
    faulty = one_year_loss(nesting, sizes, HERE)
    assert not agrees(faulty, "nested", "nested")
    assert not agrees(faulty, "least_squares", "least_squares")


@pytest.mark.parametrize("model", SCALARS)
def test_every_rates_model_starts_again_from_the_outer_curves(config, ahlgrim, model, monkeypatch):
    inner = calibrated(config, CASES[model] | {"simulation.steps_per_year": 2})
    nesting = nesting_of(inner, PENSION, ahlgrim)
    given = nesting.outer_model.draw(nesting.seed, -4, 0).scenarios.rows(7, 8)
    years = np.searchsorted(given.layout.maturities, np.arange(1, 16))
    nominal, real = (x[0, 1, years] for x in (given.zero_coupon_price, given.real_zero_coupon_price))

    def score(made):
        growth = made.cash_index[:, 2:] / given.cash_index[0, 1]
        indexed = made.cpi[:, 2:] / given.cpi[0, 1] / growth
        assets = made.total_return_index[:, -1] / growth[:, -1:] / made.total_return_index[:, 1]
        deflated = [1 / growth, made.zero_coupon_price[:, 2:, 1] / growth, indexed, assets]
        deflated.append(indexed * made.real_zero_coupon_price[:, 2:, 1])
        return largest_score(np.hstack(deflated), np.r_[nominal[:5], nominal[10:], real[:5], np.ones(5), real[10:]])

    made = restarts(nesting, 7, 8)
    assert made.zero_coupon_price[0, 1] == pytest.approx(nominal[[0, 9]], rel=1e-9)
    assert made.total_return_index[0, 1, :2] == pytest.approx(given.total_return_index[0, 1, :2], rel=1e-9)
    assert score(made) < 4
    monkeypatch.setattr(Mesh, "accrued", lambda _, gaps, times: np.zeros((len(times), 1)))  # cash keeps the old curve
    assert score(restarts(nesting, 7, 8)) > 8


def test_a_pensions_own_funds_are_the_formula_on_the_outer_curves(config, market):
    outer = calibrated(config, CASES["mean-reverting inflation"])
    nesting = nesting_of(market, PENSION, outer)
    given = nesting.outer_model.draw(nesting.seed, -4, 0).scenarios
    formula = -nesting.product.at_horizon(given, 1, np.zeros(6)).sum(axis=0) / given.cash_index[:, 1]
    assert nesting.nested(0, 16, 1) == pytest.approx(formula[:16], rel=3e-4)
    found = Replication(nesting, 40)
    assert found.in_one_year(found.fit([found.batch(range(4))]), 0)[:, 0] == pytest.approx(formula, rel=1e-6)


def test_a_variance_that_is_not_given_rises_when_the_outer_asset_falls(config, ahlgrim):
    inner = calibrated(config, WITH_HESTON)
    nesting = nesting_of(inner, PUT, ahlgrim)
    normals, given = nesting._outer_year(0)
    shocks = normals[1, :2].sum(axis=0) * np.sqrt(1 - 0.2**2) + 0.2 * normals[0, :2].sum(axis=0)
    scores = (given.excess["equity"][1] - 0.03 + 0.02) / 0.2
    ranked = np.abs(scores) < 3  # further out, too few scenarios are there to rank by
    assert shocks[ranked] / np.sqrt(2) == pytest.approx(scores[ranked], abs=0.05)
    curve, variance = not_given(nesting, inner, "outer.toml")
    assert "nominal curve today is not the inner one" in curve.cause
    assert variance.place == "assets.equity"


def test_without_real_bonds_the_inner_break_even_inflation_stays(market, ahlgrim):
    model = (nesting := nesting_of(market, PENSION, ahlgrim)).outer_model
    normals, given = np.zeros((len(nesting.engine.streams), 1, 256)), model.draw(1, -4, 0).scenarios
    own = model._inner.run(normals.copy())
    bare = Scenarios(given.layout, {key: x for key, x in given.variables.items() if "real" not in key})
    made = restarted(model._inner, model._gaps(bare, own)).run(normals)
    assert made.cpi == pytest.approx(given.cpi)
    break_even = own.real_zero_coupon_price[:, 1] / own.zero_coupon_price[:, 1]
    assert made.real_zero_coupon_price[:, 1] == pytest.approx(given.zero_coupon_price[:, 1] * break_even)


def test_what_the_outer_configuration_lacks_is_refused(config, market):
    bare = {"assets": {"shares": {"model": "black_scholes", "parameters": {"volatility": 0.2}}}, "correlations": {}}
    outer = calibrated(config, AHMAD_WILMOTT | bare | {"real_world": {}, "inflation": {}, "currency": "USD"})
    for keys, places in ((PUT | {"fund": {"mix": 1}}, {"assets.equity", "assets.property"}), (PENSION, {"inflation"})):
        with pytest.raises(scenarium.InputError) as refusal:
            require_what_is_held(nesting_of(market, keys), market, outer, "outer.toml")
        assert {each.place for each in refusal.value.findings} == {"currency", *places}


def test_the_command_finds_a_puts_capital_by_three_methods_and_writes_the_holdings(tmp_path):
    (tmp_path / "curve.csv").write_text("maturity,zero_rate\n1,0.03\n20,0.03\n")
    for name, volatility in (("config", 0.2), ("outer", 0.3)):
        (tmp_path / f"{name}.toml").write_text(f"""
            name = "flat"
            currency = "EUR"
            curve = {{ file = "curve.csv", method = "log_linear", compounding = "continuous" }}
            rates = {{ model = "hull_white", parameters = {{ mean_reversion = 0.05, volatility = 0.0 }} }}
            assets."=equity" = {{ model = "black_scholes", parameters = {{ volatility = {volatility} }} }}
            real_world.excess_returns."=equity" = 0.04
            simulation = {{ years = 3, steps_per_year = 1, scenarios = 256 }}""")
    strike = 100 * np.exp(0.09)
    (product := tmp_path / "put.toml").write_text(
        f'kind = "variable_annuity"\npremium = 100\nguaranteed = {strike}\nterm = 3\nfund."=equity" = 1\n'
        'guarantees = ["gmab"]'
    )
    words = ["study", "capital", tmp_path / "config.toml", product, "--date", DATE, "--direct", "--outer", 1000]
    words += ["--fitting", 16384, "--report", tmp_path / "capital.html", "--outer-config", tmp_path / "outer.toml"]
    found = json.loads(command(*words, "--replicate", "--json").stdout)

    def put(spot, years):
        upper = np.log(spot / 100) / (deviation := 0.2 * np.sqrt(years)) + deviation / 2
        return 100 * norm.cdf(deviation - upper) - spot * norm.cdf(-upper)

    capital = put(100 * np.exp(0.04 - 0.045 + 0.3 * norm.ppf(0.005)), 2) - put(100, 3)
    for method in ("nested", "least_squares", "replicating_portfolio"):
        assert found[method]["capital"] == pytest.approx(capital, rel=0.03), method
    cash, held = csv.DictReader((tmp_path / "capital.portfolio.csv").read_text().splitlines())
    assert (cash["kind"], held["kind"], held["underlying"], held["maturity"]) == ("cash", "put", "'=equity", "3")
    numbers = [float(held[key]) for key in ("strike", "units", "price")]
    assert numbers == pytest.approx([strike / 100, -100, put(100, 3) / 100])
    assert "Replicating portfolio" in (tmp_path / "capital.html").read_text()
    for wrong in (["--instruments", 5], ["--replicate", "--instruments", 0]):
        refused = command(*words, *wrong)
        assert (refused.exit_code, "--instruments" in refused.stderr) == (2, True)
