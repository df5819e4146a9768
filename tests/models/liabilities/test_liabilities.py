"""Products on scenarios in memory, against closed forms, published figures and cases worked out by hand."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scenarium.data_contracts.config.loading import validated
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.products.kinds import KINDS
from scenarium.models.assets.bates import Bates
from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.dupire import Dupire
from scenarium.models.assets.heston import Heston
from scenarium.models.assets.local_surface import LOG_MONEYNESS, LocalVolatility
from scenarium.models.curves import LogLinear
from scenarium.models.liabilities import french_rules, standard_formula
from scenarium.models.liabilities.balance_sheet import age_bonds, trade_bonds
from scenarium.models.liabilities.valuation import Valued, results, value_block
from scenarium.models.rates import PRICING_MODELS
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.simulation.certainty_equivalent import certainty_equivalent
from scenarium.models.simulation.real_world import RiskPremia
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis
from scenarium.tasks.valuation.products.kinds import build_product
from support import faults
from support.data import economy, engine, example_curve, simulate
from support.rates import build

CURVE = example_curve()
GOMPERTZ = {"law": "gompertz", "level": 0.0018, "age": 40, "growth": 0.085}


def product(curve=CURVE, steps=1, policies=None, **keys):
    files = {"product": InputFile("product", "product.toml", b"")}
    if policies:
        keys, files["policies"] = keys | {"policies": "p.csv"}, InputFile("policies", "p.csv", policies.encode())
    inputs = ProductInputs(dt.date(2023, 3, 31), validated(KINDS[keys["kind"]], keys, "product.toml"), files, ())
    return build_product(Assumptions(inputs), Basis(steps, curve))


def figures(contract, run, scenarios):
    certain = certainty_equivalent(run.layout, run.economy, run.income_yield)
    valued = Valued.joined([value_block(contract, scenarios or certain)])
    return results(contract, valued, value_block(contract, certain), run.economy, paired=False)


def fixed_rates(rate, volatility, years):
    world = economy(HullWhite(LogLinear.flat(rate), 0, 0), BlackScholes(volatility))
    return engine(world, years, steps=1)


HESTON = (0.03, 0.5, 0.05, 0.4, -0.7)
SAVINGS = {"kind": "unit_linked", "premium": 100, "term": 10, "age": 60, "fund": {"equity": 0.7, "cash": 0.3}}
SAVINGS |= {"mortality": GOMPERTZ, "lapse": {"rate": 0.1, "dynamic": True}}


BATES = Bates(*HESTON, jump_intensity=0.3, mean_jump=-0.1, jump_volatility=0.1)
SKEW = LocalVolatility(np.ones(1), np.clip(0.2 - 0.15 * LOG_MONEYNESS, 0.1, 0.6)[None])
DUPIRE = Dupire(SKEW, np.empty(0), "arbitrage_free", np.empty(0))


@pytest.mark.parametrize("equity", [BlackScholes(0.2), Heston(*HESTON), BATES, DUPIRE], ids=lambda model: model.title)
@pytest.mark.parametrize("rates", PRICING_MODELS)
def test_unit_linked_savings_are_worth_their_premium(rates, equity):
    run = engine(economy(build(rates), equity, 0.3), steps=4, outputs=4, maturities=[1])
    scenarios, savings = simulate(run, 1024), product(steps=4, **SAVINGS)
    found = figures(savings, run, scenarios)
    assert abs(found["best_estimate"] - 100) < found["standard_error"]
    assert found["deterministic_value"] == pytest.approx(100)
    drifting = figures(savings, run, faults.drifting(scenarios, "total_return_index", 0.01))
    assert drifting["best_estimate"] - 100 > 2 * drifting["standard_error"]


@pytest.mark.parametrize(("fund", "value"), [(50e6, 27_116.49), (45e6, 340_559.4), (30e6, 10_937_000)])
def test_lifelibs_guarantee(fund, value):
    run = fixed_rates(0.02, 0.03, 10)
    keys = {"premium": fund, "guaranteed": 50e6, "term": 10, "fund": {"equity": 1}, "guarantees": ["gmab"]}
    found = figures(product(kind="variable_annuity", **keys), run, simulate(run, 8192))
    assert found["closed_form"]["gmab"] == pytest.approx(value, rel=1e-5)
    assert abs(found["guarantee_value"] - value) < found["guarantee_standard_error"]


# Bauer, Kling and Russ, in bp. Their table, DAV 2004 R, is not public: a light Gompertz law stands in for it.
BAUER = {"kind": "variable_annuity", "premium": 10_000, "term": 25, "age": 40, "fund": {"equity": 1}}
BAUER |= {"surrender_charge": 0.05, "mortality": GOMPERTZ | {"level": 0.0011, "growth": 0.065}}
SURRENDERS, ROLL_UP, RATCHET = {"lapse": {"rates": [0.05, 0.03, 0.03, 0.01]}}, {"roll_up": 0.06}, {"ratchet": True}
BOTH = {"guarantees": ["gmab", "gmdb"], "death_benefit": ROLL_UP}


def break_even(keys, rate=0.04, volatility=0.15):
    run = fixed_rates(rate, volatility, 25)
    return figures(product(**BAUER | keys), run, simulate(run, 4096))["break_even_fee_bp"]


def withdrawals(rate):
    """Until the premium is paid back. What is left is then surrendered, and so bears the charge."""
    term = int(np.ceil(1 / rate))
    keys = {"guarantees": ["gmwb"], "term": term, "withdrawal": {"rate": rate, "years": 1 / rate}}
    return keys | {"lapse": {"rates": [0] * (term - 1) + [1]}}


@pytest.mark.parametrize(
    ("keys", "fee"),
    [
        ({"guarantees": ["gmdb"]}, 1),
        ({"guarantees": ["gmdb"]} | RATCHET, 4),
        ({"guarantees": ["gmdb"]} | ROLL_UP, 14),
        ({"guarantees": ["gmdb"]} | ROLL_UP | SURRENDERS, 5),
        ({"guarantees": ["gmab"]}, 7),
        ({"guarantees": ["gmab"]} | RATCHET, 76),
        (BOTH, 23),
        (BOTH | RATCHET, 94),
        ({"guarantees": ["gmab"]} | RATCHET | SURRENDERS, 57),
        (withdrawals(0.07), 19),
        (withdrawals(0.05), 5),
        (withdrawals(0.09), 38),
    ],
)
def test_bauer_kling_and_russs_fair_fees(keys, fee):
    assert break_even(keys) == pytest.approx(fee, abs=3, rel=0.1)


def test_their_fees_that_are_negative_or_do_not_exist():
    assert break_even({"guarantees": ["gmab"]} | ROLL_UP) is None
    for keys in ({"guarantees": ["gmdb"]}, {"guarantees": ["gmdb"]} | RATCHET, {"guarantees": ["gmab"]}):
        assert break_even(keys | SURRENDERS) < 0


@pytest.mark.parametrize(("volatility", "fees"), [(0.1, [46, 28, 20]), (0.15, [109, 76, 56]), (0.2, [194, 140, 105])])
def test_their_ratchet_income_benefit(volatility, fees):
    keys = {"guarantees": ["gmib"], "annuity_ratio": 1} | RATCHET
    assert [break_even(keys, rate, volatility) for rate in (0.03, 0.04, 0.05)] == pytest.approx(fees, abs=3, rel=0.1)


def test_a_guaranteed_annuity_and_a_stepped_ratchet_by_hand():
    run, terms = (
        fixed_rates(np.log(1.25), 0, 2),
        {"kind": "variable_annuity", "premium": 100, "term": 2, "fund": {"equity": 1}},
    )
    income = {"guarantees": ["gmib"], "annuity_rate": 0.9, "annuity_years": 2, "ratchet": {"step": 0.2, "cap": 1.5}}
    # The account reaches 156.25, so the guarantee is 140; the annuity is worth 0.9 x (0.8 + 0.64) for each unit.
    assert figures(product(**terms | income), run, None)["guarantee_value"] == pytest.approx(
        (140 * 1.296 - 156.25) * 0.64
    )


FLOOR = {"kind": "death_floor", "term": 2, "fund": {"equity": 1}, "mortality": GOMPERTZ | {"level": 0.1, "growth": 0}}
HEADER = "age,sex,premiums,euro_fund,unit_fund\n"


def test_a_death_floor_by_hand():
    keys = {"lapse": {"rate": 0.5}, "top_up": {"rate": 0.1}, "unit_fee": 0.2, "premium_rate": 0.01, "risk_premium": 0.5}
    found = figures(product(policies=HEADER + "50,M,200,50,100", **FLOOR | keys), fixed_rates(0, 0, 2), None)
    # Funds are 130, then 55 + 88 x 0.8 against premiums of 213, with 0.45 in force.
    claims = 0.1 * 70 + 0.045 * (213 - 125.4)
    assert found["present_values"] == pytest.approx({"claims": claims, "premiums": -1.3 - 0.45 * 1.254 - claims / 2})


def test_a_death_floor_is_a_gmdb():
    run = engine(economy(HullWhite(CURVE, 0.05, 0.01), BlackScholes(0.2), 0.3), outputs=4)
    shared, scenarios = (
        {"term": 10, "mortality": GOMPERTZ, "lapse": {"rate": 0.05}, "fund": {"equity": 1}},
        simulate(run, 4096),
    )
    floor = figures(product(steps=4, policies=HEADER + "60,F,100,0,100", kind="death_floor", **shared), run, scenarios)
    annuity = product(steps=4, kind="variable_annuity", premium=100, age=60, guarantees=["gmdb"], **shared)
    assert floor["best_estimate"] == pytest.approx(annuity.closed_forms(run.economy)["gmdb"], rel=0.01)


def test_each_french_rule_by_hand():
    assert french_rules.legal_profit_sharing(100, 10, 30, 4) == pytest.approx((60, 0))
    assert french_rules.legal_profit_sharing(100, -10, 30, 0) == pytest.approx((45, 0))
    assert french_rules.legal_profit_sharing(-20, -3, 30, 1) == pytest.approx((0, 21))
    assert [french_rules.capitalisation_reserve(5, gain) for gain in (2, -3, -8)] == [(7, 0), (2, 0), (0, -3)]
    assert [french_rules.risk_reserve(*case) for case in ((0, 9), (3, 9), (8, 9), (8, 2), (8, -1))] == [3, 6, 9, 2, 0]
    assert (french_rules.traded(100, 60, 75), french_rules.traded(100, 60, 110)) == ((45, 10), (70, 0))
    gaps = [-0.08, -0.03, 0, 0.02, 0.05]
    assert [french_rules.dynamic_lapse(g, french_rules.DynamicLapse()) for g in gaps] == pytest.approx(
        [0.3, 0.15, 0, -0.025, -0.05]
    )
    reserves, rates = np.array([100.0, 100]), np.array([0, 0.03])
    assert [french_rules.common_rate(reserves, rates, amount) for amount in (2, 5)] == pytest.approx([0.02, 0.04])


def test_the_profit_reserve_is_used_oldest_first_and_within_eight_years():
    vintages = np.array([1.0, 2, 3, 0, 0, 0, 0, 4])
    assert french_rules.release_profit_reserve(vintages, 5, 4) == 4
    assert vintages.tolist() == [0, 2, 0, 0, 0, 0, 4, 5]
    assert [french_rules.release_profit_reserve(vintages, 0, 0) for _ in range(8)] == [0, 2, 0, 0, 0, 0, 4, 5]


def test_bonds_are_amortised_and_traded_by_hand():
    bonds = np.array([[100.0, 100], [2, 5], [100, 106]])
    assert age_bonds(bonds) == (107, 4)
    assert bonds.tolist() == [[100, 0], [5, 0], [103, 0]]
    prices = np.array([1.0, 0.9])
    assert trade_bonds(bonds, prices, 52.5) == pytest.approx(1)
    assert trade_bonds(bonds, prices, 71.5) == 0
    assert_allclose(bonds, [[50, 19], [2.5, 1], [51.5, 19]])


FUND = {"kind": "with_profits", "term": 20, "assets": 100, "reserves": 70, "age": 55, "mortality": GOMPERTZ}
FUND |= {"allocation": {"bonds": 0.7, "equity": 0.2, "cash": 0.1}, "lapse": {"rate": 0.04, "dynamic": True}}
FUND |= {"guaranteed_rate": 0.01, "loading": 0.006, "expenses": 0.003, "profit_reserve": [1, 1], "bond_coupon": 0.02}


def test_a_whole_year_of_with_profits_by_hand():
    keys = {"term": 1, "reserves": 80, "allocation": {"cash": 1}, "lapse": {"rate": 0.1}, "mortality": None}
    keys |= {"profit_reserve": [], "target": {"share": 0}}
    run = fixed_rates(np.log(1.05), 0, 1)
    found = figures(product(run.economy.rates.curve, **FUND | keys), run, None)
    # The policyholders' 80 % of an income of 5; a technical balance of 0.24; interest of 0.8 already credited.
    shared = 0.85 * 4 + 0.9 * 0.24 - 0.8
    flows = {"guaranteed_benefits": 80.32, "discretionary_benefits": shared, "expenses": 0.24}
    flows["shareholders"] = 105 - sum(flows.values())
    assert found["present_values"] == pytest.approx({name: flow / 1.05 for name, flow in flows.items()})


@pytest.mark.parametrize("premia", [None, RiskPremia({"equity": 0.02}, {"rates": -0.05})], ids=["neutral", "real"])
def test_with_profits_do_not_leak(premia):
    world = replace(economy(HullWhite(CURVE, 0.04, 0.01), BlackScholes(0.2), 0.2, dividend=0.03), premia=premia)
    run, fund = engine(world, 20, steps=1), product(**FUND)
    sets = [simulate(run, 1000, seed=seed) for seed in range(1, 6)]
    found = [figures(fund, run, scenarios) for scenarios in sets]
    assert max(abs(each["leakage"]) for each in found) < 0.002
    assert max(abs(found[0]["deterministic_leakage"]), found[0]["largest_book_imbalance"] / 100) < 1e-13
    assert min(found[0]["tvog"], found[0]["future_discretionary_benefits"]) > 0
    assert figures(fund, run, faults.drifting(sets[0], "total_return_index", 0.003))["leakage"] < -0.002


@given(
    st.floats(-0.02, 0.1), st.floats(0, 0.04), st.floats(0, 1), st.floats(-1, 1), st.floats(10, 150), st.floats(0, 1)
)
def test_the_books_balance_whatever_the_fund(rate, guaranteed, equity, gains, reserves, lapse):
    run = fixed_rates(rate, 0.3, 20)
    keys = {"guaranteed_rate": guaranteed, "allocation": {"equity": equity, "bonds": 1 - equity}, "reserves": reserves}
    keys |= {"unrealised_gains": {"equity": gains}, "lapse": {"rate": lapse, "dynamic": True}}
    found = figures(product(run.economy.rates.curve, **FUND | keys), run, simulate(run, 16, "pseudo"))
    assert max(abs(found["deterministic_leakage"]), found["largest_book_imbalance"]) < 1e-7


@pytest.mark.parametrize("lapse", [0.05, 1])
def test_the_rows_of_a_with_profits_fund_add_up_to_its_best_estimate(lapse):
    run, keys = fixed_rates(0.01, 0.2, 20), {"reserves": None, "lapse": {"rate": lapse}}
    fund = product(policies="age,reserves,guaranteed_rate\n55,35,0.04\n55,35,0", **FUND | keys)
    valued = value_block(fund, simulate(run, 256))
    assert valued.by_row.sum() == pytest.approx(valued.best_estimates.sum())
    assert valued.by_row[1] > valued.by_row[0]  # they are in order of guaranteed rate


def test_the_standard_formulas_aggregation_and_risk_margin_by_hand():
    assert standard_formula.market_charges({"rates_up": 3, "rates_down": -5, "equity_type_1": 4})["market"] == 5
    assert standard_formula.market_charges({"rates_down": 3, "equity_type_1": 4})["market"] == pytest.approx(37**0.5)
    assert standard_formula.market_charges({"equity_type_1": 2, "equity_type_2": 2})["equity"] == pytest.approx(14**0.5)
    losses = dict.fromkeys(standard_formula.LIFE_SHOCKS, -1) | {"expense": 2, "lapse_down": 1, "mass_lapse": 3}
    assert standard_formula.life_charge(losses) == pytest.approx(19**0.5)
    curve, requirements = LogLinear.flat(np.log(1.25)), np.array([100.0, 50])
    assert standard_formula.risk_margin(requirements, curve, 2015) == pytest.approx(0.06 * (80 + 32))
    assert standard_formula.risk_margin(requirements, curve, 2027) == pytest.approx(0.0475 * (80 + 0.96 * 32))
    assert standard_formula.risk_margin(np.r_[np.zeros(30), 1], LogLinear.flat(0), 2027) == 0.0475 / 2
