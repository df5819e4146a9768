"""What must hold of every product under every standard stress, whatever the figures are."""

import json
from functools import cache

import numpy as np
import pytest

from scenarium.data_contracts.config.stresses import CERTAINTY_EQUIVALENT, STANDARD
from scenarium.data_contracts.products.kinds import KINDS
from scenarium.models.liabilities.standard_formula import LIFE_SHOCKS
from scenarium.models.liabilities.valuation import value_block
from scenarium.models.simulation.certainty_equivalent import certainty_equivalent
from scenarium.tasks.stressing.sets import stressed_set
from scenarium.tasks.valuation.world import World
from support.credit_runs import write_credit_tables
from support.products import (
    ANNUITY,
    FLOOR,
    FUND,
    MIX,
    PENSION,
    PRODUCTS,
    SAVINGS,
    YEARS,
    calibrated,
    market_config,
    tables,
)

STRESSES = [None, *STANDARD, *LIFE_SHOCKS]
RATES = {name for name in STANDARD if name.startswith("rates")}
CURVES, FALLS = RATES | {"no_va"}, {"equity_down", "property_down"}
DEATHS, LAPSES = {"mortality", "longevity", "catastrophe"}, {"lapse_up", "lapse_down", "mass_lapse"}
EXACT = 1e-9
CREDIT = {
    "credit.pool": {"model": "migration", "transitions": "transitions.csv", "spreads": "spreads.csv"},
    "assets.rated": {"model": "corporate_bond_fund", "credit": "pool", "rating": "A", "parameters": {"maturity": 5}},
}


@cache
def read(keys):
    return tables(json.loads(keys))


class Market:
    """Simulates each set once."""

    def __init__(self, config, overrides=None):
        write_credit_tables(config.parent)
        self.base, self.sets = calibrated(config, CREDIT | (overrides or {})), {}

    def under(self, stress):
        name = stress if stress in STANDARD else None
        if name not in self.sets:
            world = World(self.base, name and stressed_set(self.base, name))
            (engine, noise), economy = world.calibration.engine(), world.calibration.economy
            certain = certainty_equivalent(engine.layout, economy, engine.income_yield)
            self.sets[name] = world, certain if name == CERTAINTY_EQUIVALENT else engine.run(noise.block(0)), certain
        return self.sets[name]

    def curve(self, stress=None):
        return self.under(stress)[0].calibration.economy.rates.curve

    def value(self, keys, stress=None, certain=False):
        world, *scenarios = self.under(stress)
        product = world.product(read(json.dumps(keys)), LIFE_SHOCKS.get(stress))
        valued = value_block(product, scenarios[certain], in_full=False)
        means = {name: values.mean() for name, values in valued.present.items()}
        return means | {"best": valued.best_estimates.mean(), "own_funds": valued.insurer.mean()}


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return market_config(tmp_path_factory.mktemp("market"))


@pytest.fixture(scope="module")
def market(config):
    return Market(config)


def price_curve(market, stress):
    """Prices know nothing of a change to the volatility adjustment."""
    return market.curve(stress.removesuffix("_no_va") if stress in RATES else None)


def worth_of_one(market, stress):
    """By hand, for each asset and for their mix."""
    worth = {"equity": 1 - 0.39 * (stress == "equity_down"), "property": 1 - 0.25 * (stress == "property_down")}
    worth["bonds"] = float(price_curve(market, stress).discount(10) / market.curve().discount(10))
    return worth | {"mix": sum(share * worth[name] for name, share in MIX.items())}


def ladder(curve, coupon):
    prices = curve.discount(YEARS[:10])
    return float(sum(prices[n] + coupon * prices[: n + 1].sum() for n in range(10)))


def test_every_kind_of_product_is_covered():
    assert set(PRODUCTS) == set(KINDS)


@pytest.mark.parametrize("stress", STRESSES)
def test_one_contract_written_as_two_products_has_one_value(market, stress):
    def same(first, flow, second, other):
        assert market.value(first, stress)[flow] == pytest.approx(market.value(second, stress)[other], rel=EXACT)

    same(FLOOR, "claims", ANNUITY, "gmdb")
    same(SAVINGS, "best", ANNUITY, "account")
    for keys in (SAVINGS, ANNUITY, FLOOR):
        same(keys, "best", keys | {"fund": {"mix": 1}}, "best")
    if stress != "mass_lapse":  # a guarantee is lost by leaving, but reserves are not, and nobody leaves a pension
        # 85 for a survivor at the term; then 85 that grows at 1 %, and is paid on death too.
        promise = ANNUITY | {"premium": 1e-9, "guaranteed": 85, "lapse": None}
        same(PENSION | {"pension": 85, "deferral": 5, "indexation": 0}, "best", promise, "gmab")
        deposit = promise | {"roll_up": 0.01}
        same(FUND | {"loading": 0, "lapse": None}, "guaranteed_benefits", deposit, "best")


@pytest.mark.parametrize("stress", STANDARD)
def test_a_stress_is_the_base_run_on_shocked_holdings(market, stress, tmp_path):
    moved, worth, certain = market, worth_of_one(market, stress), stress == CERTAINTY_EQUIVALENT
    if stress in CURVES:
        config = market_config(tmp_path, market.curve(stress).zero_rate(YEARS))
        moved = Market(config, {"curve.volatility_adjustment": False})
    units, cases = 100 * worth["mix"], [(PENSION, {})]
    cases += [(SAVINGS, {"premium": units}), (ANNUITY, {"premium": units})]
    cases += [(FLOOR, {"policies": f"age,sex,premiums,unit_fund\n60,F,110,{units:.12f}"})]
    # A with-profits fund opens on its target allocation, so each class is held alone. The books do not move.
    for name in ("equity", "property"):
        held = FUND | {"allocation": {name: 1}, "unrealised_gains": {name: 0.1}}
        cases += [(held, {"assets": 100 * worth[name], "unrealised_gains": {name: 1 - 0.9 / worth[name]}})]
    price, curve = ladder(price_curve(market, stress), 0.02), market.curve(stress)
    coupon = (price - ladder(curve, 0)) / (ladder(curve, 1) - ladder(curve, 0))
    bonds = {"assets": 100 * price / ladder(market.curve(), 0.02), "bond_coupon": coupon}
    for keys, shocked in [*cases, (FUND | {"allocation": {"bonds": 1}}, bonds)]:
        assert market.value(keys, stress) == pytest.approx(moved.value(keys | shocked, None, certain), rel=1e-8), keys


@pytest.mark.parametrize(
    ("keys", "moving"),
    [
        (SAVINGS, RATES | FALLS | DEATHS | LAPSES),
        (SAVINGS | {"fund": {"equity": 1}}, {"equity_down"} | DEATHS | LAPSES),
        (SAVINGS | {"fund": {"cppi": 1}}, RATES | FALLS | DEATHS | LAPSES),
        (SAVINGS | {"fund": {"rated": 1}}, RATES | {"spread_up"} | DEATHS | LAPSES),
        (SAVINGS | {"management_fee": 0}, set()),
        (ANNUITY | {"guaranteed": 140}, CURVES | FALLS | DEATHS | LAPSES),
        (FLOOR, CURVES | FALLS | DEATHS | LAPSES),
        (PENSION, CURVES | DEATHS),
        (FUND, CURVES | FALLS | DEATHS | LAPSES | {"expense"}),
        (FUND | {"allocation": {"bonds": 1}, "mortality": None}, CURVES | LAPSES | {"expense"}),
    ],
)
def test_own_funds_move_only_where_they_should(market, keys, moving):
    before = market.value(keys, certain=True)["own_funds"]
    after = {stress: market.value(keys, stress, certain=True)["own_funds"] for stress in STRESSES}
    assert {stress for stress, funds in after.items() if abs(funds - before) > EXACT} == moving


@pytest.mark.parametrize("stress", STRESSES)
def test_the_best_estimate_and_own_funds_add_up_to_the_assets(market, stress):
    worth = worth_of_one(market, stress)
    worth |= {"cash": 1, "bonds": ladder(price_curve(market, stress), 0.02) / ladder(market.curve(), 0.02)}
    fund = 100 * sum(share * worth[name] for name, share in FUND["allocation"].items())
    charged = {"surrender_charge": 0.03}
    cases = [(SAVINGS | charged, 100 * worth["mix"]), (ANNUITY | charged, 100 * worth["mix"]), (FUND, fund)]
    for keys, assets in [*cases, (FLOOR, 0), (PENSION, 0)]:
        found = market.value(keys, stress, certain=True)
        assert found["best"] + found["own_funds"] == pytest.approx(assets, abs=EXACT), keys


def test_a_mass_lapse_is_instantaneous(market):
    # With no surplus and no gains, the fund that is left is a smaller copy.
    bare = FUND | {"reserves": 100, "bond_coupon": None, "unrealised_gains": {}, "capitalisation_reserve": 0}
    for keys in (SAVINGS, ANNUITY, FLOOR, bare):
        assert market.value(keys, "mass_lapse")["own_funds"] == pytest.approx(0.6 * market.value(keys)["own_funds"])
    plain = SAVINGS | {"mortality": None, "lapse": {"rate": 0.08}}
    lost = np.subtract(*(market.value(plain, stress, certain=True)["own_funds"] for stress in (None, "mass_lapse")))
    assert lost == pytest.approx(0.4 * sum((0.99 * 0.92) ** year for year in range(6)))
    charged = plain | {"management_fee": 0, "lapse": None, "surrender_charge": 0.05}
    assert market.value(charged, "mass_lapse")["own_funds"] == pytest.approx(0.4 * 5)


def test_the_sale_that_pays_a_mass_lapse_keeps_the_books_balanced(market):
    world, scenarios, _ = market.under(None)
    for keys in (FUND, FUND | {"bond_coupon": 0.05}, FUND | {"bond_coupon": 0}, FUND | {"reserves": 300}):
        valued = value_block(world.product(tables(keys), LIFE_SHOCKS["mass_lapse"]), scenarios)
        assert valued.by_scenario["books"].max() < EXACT
        assert valued.flows["guaranteed_benefits"][0] / len(scenarios) == pytest.approx(0.4 * keys["reserves"])
        assert valued.by_row.sum() == pytest.approx(valued.best_estimates.sum())


@pytest.fixture(scope="module")
def by_outputs(config):
    return [Market(config, {"simulation.steps_per_year": 12, "simulation.outputs_per_year": n}) for n in (1, 12)]


@pytest.mark.parametrize("stress", STRESSES)
def test_yearly_and_monthly_outputs_agree_within_the_steps_error(by_outputs, stress):
    yearly, monthly = by_outputs
    for keys in (PENSION, FUND, *(keys | {"steps_per_year": 1, "fund": {"mix": 1}} for keys in (ANNUITY, FLOOR))):
        assert monthly.value(keys, stress) == pytest.approx(yearly.value(keys, stress), rel=EXACT), keys
    # Those who leave in a yearly step stay half a year longer. At most 10 % leave, and fees take 1 %.
    for keys, flow, error in (
        (SAVINGS, "fees", 0.05),
        (ANNUITY, "account", 0.003),
        (ANNUITY, "gmab", 0.02),
        (FLOOR, "premiums", 0.05),
    ):
        fine = monthly.value(keys | {"steps_per_year": 12}, stress)[flow]
        assert fine == pytest.approx(yearly.value(keys, stress)[flow], rel=error, abs=0.01), flow
    # Deep in the money, a claim does not hang on when in the year the account is looked at.
    deep = FLOOR | {"policies": "age,sex,premiums,unit_fund\n60,F,300,100"}
    fine = monthly.value(deep | {"steps_per_year": 12}, stress)["claims"]
    assert fine == pytest.approx(yearly.value(deep, stress)["claims"], rel=0.05)
    # The catastrophe is added to a yearly rate in one product, and spread over its steps in the other.
    claims, gmdb = (
        monthly.value(FLOOR | {"steps_per_year": 12}, stress)["claims"],
        monthly.value(ANNUITY, stress)["gmdb"],
    )
    assert claims == pytest.approx(gmdb, rel=1e-3 if stress == "catastrophe" else EXACT)
