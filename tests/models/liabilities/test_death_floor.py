"""The death floor under stresses, against the same contract written another way; and grouped, against its rows."""

import datetime as dt
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from scenarium.data_contracts.config.loading import validated
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.products.kinds import KINDS
from scenarium.data_contracts.tables import large
from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.liabilities import grouped_death_floor
from scenarium.models.liabilities.decrements import LifeShock
from scenarium.models.liabilities.grouping_error import Sample
from scenarium.models.liabilities.product import Values
from scenarium.models.liabilities.valuation import Valued, value_block
from scenarium.models.rates.hull_white import HullWhite
from scenarium.tasks.valuation.products.assumptions import Assumptions, Basis
from scenarium.tasks.valuation.products.grouping import grouping_warnings
from scenarium.tasks.valuation.products.kinds import build_product
from support.data import economy, engine, example_curve, simulate

CURVE = example_curve()
GOMPERTZ = {"law": "gompertz", "level": 0.0018, "age": 40, "growth": 0.085}
SHARED = {"term": 10, "fund": {"equity": 0.6, "cash": 0.4}, "mortality": GOMPERTZ, "lapse": {"rate": 0.04}}
FLOOR = SHARED | {"kind": "death_floor", "policies": "policies.csv", "unit_fee": 0.009}
HEADER, FALL = "age,sex,premiums,euro_fund,unit_fund", {"equity": -0.39}


def tables(keys, **texts):
    files = {role: InputFile(role, f"{role}.csv", text.encode()) for role, text in ({"product": ""} | texts).items()}
    settings = validated(KINDS[keys["kind"]], keys, "product.toml")
    return Assumptions(ProductInputs(dt.date(2023, 3, 31), settings, files, ()))


@pytest.fixture(autouse=True)
def fast_reader(monkeypatch):
    monkeypatch.setattr(large, "_LARGE_BYTES", 100_000)


@pytest.fixture(scope="module")
def scenarios():
    world = economy(HullWhite(CURVE, 0.03, 0.009), BlackScholes(0.2))
    return simulate(engine(world, years=40, steps=12, outputs=12, maturities=[1]), 256).rows(0, 64)


@pytest.fixture(scope="module")
def value(scenarios):
    def valued(keys, policies="", steps=1, **stress):
        product = build_product(tables(keys, policies=policies), Basis(steps, CURVE, **stress))
        return {name: each.mean() for name, each in value_block(product, scenarios).present.items()}

    return valued


def test_after_a_fall_it_is_still_a_gmdb(value):
    annuity = {"kind": "variable_annuity", "premium": 100, "age": 60, "management_fee": 0.009, "guarantees": ["gmdb"]}
    fallen = value(FLOOR, f"{HEADER}\n60,M,100,0,100", initial_shock=FALL)["claims"]
    assert fallen == pytest.approx(value(SHARED | annuity, initial_shock=FALL)["gmdb"], rel=1e-12)
    assert fallen == pytest.approx(value(FLOOR, f"{HEADER}\n60,M,100,0,76.6")["claims"], rel=1e-12)


def test_a_fall_leaves_each_rows_own_mix(value):
    rows = HEADER + ",equity,cash\n60,M,100,20,{},0.9,0.1\n70,F,100,0,{},0.2,0.8\n65,F,100,90,0,0,0"
    fallen = value(FLOOR, rows.format(80, 100), initial_shock=FALL)
    assert fallen == pytest.approx(value(FLOOR, rows.format(80 * 0.649, 92.2)), rel=1e-12)


def test_a_fall_leaves_the_mix_of_a_rolled_file(value):
    keys = FLOOR | {"unit_fee": 0, "mortality": GOMPERTZ | {"level": 0.1, "growth": 0}, "lapse": {"rate": 0}}
    roll = {"roll_forward": {"years": 1, "returns": {"equity": 1.0, "cash": 0.0}}}
    fallen = value(keys | roll, f"{HEADER}\n60,M,150,0,100", initial_shock=FALL)
    # 60 and 40 become 120 and 40, of which 90 % stay.
    by_hand = f"{HEADER},equity,cash\n61,M,135,0,{0.9 * (120 * 0.61 + 40)},0.75,0.25"
    assert fallen == pytest.approx(value(keys, by_hand), rel=1e-12)


@pytest.mark.parametrize("steps", [1, 4])
def test_a_mass_lapse_takes_its_share_of_every_flow(value, steps):
    terms = FLOOR | {"premium_rate": 0.001}, f"{HEADER}\n60,M,100,20,80", steps
    left = {name: 0.6 * each for name, each in value(*terms).items()}
    assert value(*terms, life=LifeShock(mass_lapse=0.4)) == pytest.approx(left, rel=1e-12)


@cache
def portfolio(whole=True, surplus=(0.05, 0.15), in_units=(0.3, 1), own_mix=False):
    """One row more than is valued ungrouped by default."""
    random, count = np.random.default_rng(1), 20_001
    premiums, share = random.lognormal(10, 0.7, count), random.uniform(*in_units, count).clip(0, 1)
    funds, years = premiums * random.lognormal(*surplus, count), random.integers if whole else random.uniform
    columns = {"age": years(35, 80, count), "sex": random.choice(["M", "F"], count), "duration": years(0, 15, count)}
    columns |= {"premiums": premiums, "euro_fund": funds * (1 - share), "unit_fund": funds * share}
    if own_mix:
        columns |= {"equity": (equity := random.random(count).round(2)), "cash": 1 - equity}
    return pd.DataFrame(columns).round(2).to_csv(index=False)


BOOK = FLOOR | {"term": 40, "euro_rate": 0.015}
NET = {"premium_rate": 0.0005, "last_age": 85}
PEAK = {"lapse": {"rates": [0.01] * 8 + [0.3, 0.05]}}
GENERATIONS = "generation,age,qx\n" + "".join(
    f"{born},{age},{min(0.0018 * np.exp(0.085 * (age - 40)) * 0.98 ** (born - 1960), 1):.6f}\n"
    for born in range(1944, 1989)
    for age in range(2023 - born, 121)
)
STRESSES = {"initial_shock": FALL, "life": LifeShock(mortality=1.15, catastrophe=0.0015, lapse=0.5, mass_lapse=0.4)}
BOOKS = {
    "claims": ({}, {}, {}),
    "net of premium": ({}, NET, {}),
    "stressed": ({}, NET, STRESSES),
    "monthly, with a peak of lapses": ({"whole": False}, PEAK | {"term": 5, "steps_per_year": 12}, {}),
    "cover to 65": ({"whole": False}, PEAK | {"last_age": 65, "term": 10, "steps_per_year": 4}, {}),
    "generations": ({"whole": False}, NET | {"mortality": {"file": "mortality.csv"}}, {}),
    "wide moneyness": ({"surplus": (0, 1.2), "in_units": (-0.2, 1.2)}, NET, {}),
    "few units": ({"surplus": (0.03, 0.05), "in_units": (-0.1, 0.25)}, {}, {}),
    "own mixes": ({"own_mix": True}, NET, {"initial_shock": FALL}),
    "capped": ({}, {"claim_cap": 5000, "risk_premium": 0.5}, {}),
    "top-ups by duration": ({}, NET | {"top_up": {"rates": [0.3, 0.2, 0.1, 0.1, 0.02, 0]}}, {}),
}


def figures_of(product, *blocks):
    valued = Valued.joined([value_block(product, block) for block in blocks])
    own = product.figures(Values(valued.present, valued.by_scenario, paired=False), None, None)
    return own | {"best_estimate": valued.best_estimates.mean()}


def both_ways(keys, policies, **stress):
    read = (tables(each, policies=policies, mortality=GENERATIONS) for each in (keys, keys | {"grouping": False}))
    return [build_product(each, Basis(1, CURVE, **stress)) for each in read]


@pytest.mark.parametrize("name", BOOKS)
def test_grouping_is_within_half_a_percent(scenarios, name):
    rows, keys, stress = BOOKS[name]
    grouped, whole = (figures_of(each, scenarios) for each in both_ways(BOOK | keys, portfolio(**rows), **stress))
    assert grouped["model_points"] < whole["model_points"] / 3
    assert grouped["best_estimate"] == pytest.approx(whole["best_estimate"], rel=0.005)
    for total in ("policies", "funds", "sum_at_risk"):
        assert grouped[total] == pytest.approx(whole[total])
    assert abs(grouped["grouping_error"]["percent"]) < 0.5
    assert "grouping_error" not in whole


@pytest.mark.parametrize("keys", [{}, NET | {"claim_cap": 15, "top_up": {"rate": 0.05}, "last_age": 70}])
def test_two_lives_in_one_point_keep_their_value(scenarios, keys):
    keys = BOOK | PEAK | keys | {"grouping": {"moneyness": 5, "share": 1}}
    products = both_ways(keys, f"{HEADER},duration\n60,M,101,0,100,0\n61,M,110,10,85,7")
    grouped, whole = (figures_of(each, scenarios) for each in products)
    assert grouped["model_points"] == 1
    assert grouped["best_estimate"] == pytest.approx(whole["best_estimate"], rel=1e-6)


COARSE = BOOK | {"term": 10, "grouping": {"age": 10, "moneyness": 0.3, "share": 5}}  # one band for all mixes


def test_the_estimate_finds_the_error_of_coarse_bands_within_its_uncertainty(scenarios):
    read, few = tables(COARSE, policies=portfolio(own_mix=True)), scenarios.rows(0, 16)
    product = build_product(read, Basis(1, CURVE))
    found, whole = figures_of(product, few), figures_of(both_ways(COARSE, portfolio(own_mix=True))[1], few)
    true, groups = 100 * (found["best_estimate"] / whole["best_estimate"] - 1), read.once("policies", None)
    samples = (Sample.of(groups, read.mortality, seed) for seed in range(20))
    errors = [figures_of(replace(product, sample=sample), few)["grouping_error"] for sample in samples]
    percents, spreads = (np.array([each[key] for each in errors]) for key in ("percent", "percent_standard_error"))
    assert true < -1
    assert percents.mean() == pytest.approx(true, rel=0.1)
    assert 0.6 < percents.std(ddof=1) / spreads.mean() < 1.5
    (warning,) = grouping_warnings(found, read.inputs)
    assert (warning.severity, warning.place) == ("warning", "grouping")
    assert "Grouping lowers the best estimate" in warning.cause


def test_a_small_file_has_its_error_in_full(scenarios):
    rows = "\n".join(portfolio(own_mix=True).splitlines()[:500])
    grouped, whole = (figures_of(each, scenarios) for each in both_ways(COARSE, rows, initial_shock=FALL))
    assert grouped["grouping_error"]["amount"] == pytest.approx(grouped["best_estimate"] - whole["best_estimate"], 1e-3)
    assert grouped["grouping_error"]["standard_error"] == 0


def test_rows_that_share_no_point_have_no_error_and_no_warning(scenarios):
    read = tables(BOOK | {"grouping": True}, policies=f"{HEADER}\n40,M,100,0,100\n70,F,100,90,0\n50,F,0,0,0")
    found = figures_of(build_product(read, Basis(1, CURVE)), scenarios)
    assert set(found["grouping_error"].values()) == {0}
    assert not grouping_warnings(found, read.inputs)


def test_neither_blocks_nor_memory_change_a_grouped_value(scenarios, monkeypatch):
    def product():
        return build_product(tables(BOOK | {"term": 5}, policies=portfolio(own_mix=True)), Basis(1, CURVE))

    kept = figures_of(product(), scenarios)
    monkeypatch.setattr(grouped_death_floor, "_MOST_BYTES_KEPT", 0)
    summed_anew = figures_of(product(), scenarios.rows(0, 24), scenarios.rows(24, 64))
    assert summed_anew.pop("grouping_error") == pytest.approx(kept.pop("grouping_error"), rel=1e-8)
    assert summed_anew == pytest.approx(kept, rel=1e-12)
