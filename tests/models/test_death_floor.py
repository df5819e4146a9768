"""The death floor under stresses, against the same contract written another way."""

import datetime as dt

import pytest

from scenarium.data_contracts.config.loading import validated
from scenarium.data_contracts.products.assumptions import Assumptions, Basis
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.products.kinds import KINDS, build_product
from scenarium.data_contracts.sources.fetching import InputFile
from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.liabilities.decrements import LifeShock
from scenarium.models.liabilities.valuation import value_block
from scenarium.models.rates.hull_white import HullWhite
from support.data import economy, engine, example_curve, simulate

CURVE = example_curve()
GOMPERTZ = {"law": "gompertz", "level": 0.0018, "age": 40, "growth": 0.085}
SHARED = {"term": 10, "fund": {"equity": 0.6, "cash": 0.4}, "mortality": GOMPERTZ, "lapse": {"rate": 0.04}}
FLOOR = SHARED | {"kind": "death_floor", "policies": "policies.csv", "unit_fee": 0.009}
HEADER, FALL = "age,sex,premiums,euro_fund,unit_fund", {"equity": -0.39}


def tables(keys, **texts):
    files = {role: InputFile(role, f"{role}.csv", text.encode()) for role, text in ({"product": ""} | texts).items()}
    settings = validated(KINDS[keys["kind"]][0], keys, "product.toml")
    return Assumptions(ProductInputs(dt.date(2023, 3, 31), settings, files, ()))


@pytest.fixture(scope="module")
def value():
    run = engine(economy(HullWhite(CURVE, 0.03, 0.009), BlackScholes(0.2)), steps=4, outputs=4, maturities=[1])
    scenarios = simulate(run, 256)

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
