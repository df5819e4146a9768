"""In-force files, expenses and regular premiums."""

import numpy as np
import pandas as pd
import pytest

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.records import flattened
from scenarium.models.errors import ModelError
from scenarium.models.liabilities.run_off import life_loss
from scenarium.models.liabilities.standard_formula import LIFE_SHOCKS
from scenarium.models.liabilities.valuation import results, value_block
from scenarium.models.simulation.certainty_equivalent import certainty_equivalent
from scenarium.tasks.stressing.sets import stressed_set
from scenarium.tasks.valuation.products.cut_off import cut_off
from scenarium.tasks.valuation.world import World
from support.products import ANNUITY, FLOOR, MORTALITY, PENSION, SAVINGS, calibrated, market_config, tables

COSTS = {"expenses": 0.004, "expense_per_policy": 0.3}
RICH = ANNUITY | COSTS | {"guarantees": ["gmab", "gmdb", "gmib", "gmwb"], "withdrawal": {"rate": 0.2, "deferral": 1}}
RICH |= {"annuity_rate": 0.2, "annuity_years": 8, "ratchet": {"step": 0.1}, "roll_up": 0.01, "regular_premium": 5}
RICH |= {"lapse": {"rates": [0.02, 0.05, 0.1], "dynamic": True}, "entry_fee": 0.03, "surrender_charge": 0.02}
BY_ROW = ("premium", "pension", "age", "term", "guaranteed", "indexation", "regular_premium")
ROWS = pd.DataFrame(
    {"age": [45, 60.5, 80], "sex": list("MFM"), "term": [6, 2.25, 4], "duration": [0, 1, 7], "count": [1, 3, 2]}
)
ACCOUNTS = ROWS.assign(account=[100, 250, 0], guaranteed=[90, 300, 80], death_guaranteed=[120, 310, 0])
ACCOUNTS = ACCOUNTS.assign(regular_premium=[5, 2, 0], premium_years=[2, 9, 0], equity=[1, 0.3, 0], bonds=[0, 0.7, 1])
PENSIONS = ROWS.assign(pension=[10, 25, 7], deferral=[2, 0.5, 0], indexation=[1, 0.3, 0])


def with_file(keys, rows):
    return {key: x for key, x in keys.items() if key not in BY_ROW} | {"policies": rows.to_csv(index=False)}


def without(keys, *names):
    return {key: x for key, x in keys.items() if key not in names}


class Market:
    def __init__(self, world):
        engine, noise = world.calibration.engine()
        self.world, self.economy, self.scenarios = world, world.calibration.economy, engine.run(noise.block(0))
        self.certain = certainty_equivalent(engine.layout, self.economy, engine.income_yield)

    def valued(self, read, life=None):
        return value_block(self.world.product(read, LIFE_SHOCKS.get(life)), self.scenarios, in_full=False)

    def figures(self, keys, life=None):
        product = self.world.product(tables(keys), LIFE_SHOCKS.get(life))
        valued, certain = (value_block(product, each) for each in (self.scenarios, self.certain))
        return results(product, valued, certain, self.economy, paired=False)

    def on_certain(self, keys, life=None):
        return value_block(self.world.product(tables(keys), LIFE_SHOCKS.get(life)), self.certain, in_full=False)


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    return Market(World(calibrated(market_config(tmp_path_factory.mktemp("market")))))


@pytest.mark.parametrize("keys", [SAVINGS, ANNUITY, RICH, PENSION | COSTS])
def test_a_file_of_one_row_is_the_single_policy(market, keys):
    fallen = Market(World(market.world.base, stressed_set(market.world.base, "equity_down")))
    row = pd.DataFrame([{key: keys[key] for key in BY_ROW if key in keys}])
    for each, life in ((market, None), (fallen, "mass_lapse")):
        single, file = (dict(flattened(each.figures(given, life))) for given in (keys, with_file(keys, row)))
        for name, figure in single.items():
            assert file[name] == (figure and pytest.approx(figure, rel=1e-12)), name


@pytest.mark.parametrize(("keys", "rows"), [(SAVINGS | COSTS, ACCOUNTS), (RICH, ACCOUNTS), (PENSION | COSTS, PENSIONS)])
def test_a_file_is_the_sum_of_its_rows(market, keys, rows):
    rows = rows.assign(regular_premium=[5, 2, 1], premium_years=[2, 9, 1]) if "account" in rows else rows
    whole, parts = tables(with_file(keys, rows)), [tables(with_file(keys, rows[n : n + 1])) for n in range(3)]
    for name, present in market.valued(whole).present.items():
        assert present == pytest.approx(sum(market.valued(part).present[name] for part in parts), abs=1e-9)
    for life in ("mortality", "lapse_down", "mass_lapse"):
        losses = [life_loss(market.valued(part), market.valued(part, life), False) for part in parts]
        found = life_loss(market.valued(whole), market.valued(whole, life), True)
        assert max(found, 0) == pytest.approx(np.maximum(losses, 0).sum(), abs=1e-9)
    assert whole.inputs.control_totals["sums"]["count"] == 6


def test_amounts_are_the_whole_rows_and_keys_are_for_one_policy(market):
    keys, one = without(RICH, "age"), market.figures(RICH)["best_estimate"]
    by_keys = keys | {"policies": "age,count\n60,7"}
    by_columns = without(keys, "premium", "guaranteed") | {"policies": "age,count,premium,guaranteed\n60,7,700,770"}
    for each in (by_keys, by_columns):
        assert market.figures(each)["best_estimate"] == pytest.approx(7 * one)


def test_a_term_between_two_dates_is_shared_between_them(market):
    for keys, amount in ((ANNUITY | COSTS, "premium"), (PENSION | COSTS, "pension")):
        found = market.figures(without(keys, "term") | {"policies": f"{amount},term\n{keys[amount]},3.25"})
        three, four = (market.figures(keys | {"term": term})["best_estimate"] for term in (3, 4))
        assert found["best_estimate"] == pytest.approx(0.75 * three + 0.25 * four, rel=1e-12)


def test_the_closed_form_of_a_file_is_that_of_its_rows_and_meets_the_simulation(market):
    rows = ACCOUNTS.drop(columns="regular_premium").assign(term=[6, 0.25, 4])
    found = market.figures(with_file(ANNUITY, rows))
    for name, known in found["closed_form"].items():
        assert found["present_values"][name] == pytest.approx(known, rel=0.02)
    assert market.figures(with_file(ANNUITY, ACCOUNTS))["closed_form"] is None


def test_premiums_expenses_and_the_guarantee_by_hand(market):
    keys = without(ANNUITY, "mortality") | COSTS | {"term": 3, "fund": {"cash": 1}, "guaranteed": 150}
    keys |= {"regular_premium": 10, "premium_years": 2, "entry_fee": 0.05}
    cash, cpi = market.certain.cash_index[0], market.certain.cpi[0]
    account, expenses = 95, [0]
    for year in range(3):
        account = (account + 9.5 * (year < 2)) * cash[year + 1] / cash[year]
        expenses.append(0.95**year * (0.004 * account + 0.3 * cpi[year + 1]))
        account *= 0.99
    valued = market.on_certain(keys)
    assert valued.flows["premiums"] == pytest.approx([-10, -9.5, 0, 0])
    assert valued.flows["expenses"] == pytest.approx(expenses)
    assert valued.flows["gmab"][3] == pytest.approx(0.95**3 * (170 - account))
    assert valued.best_estimates + valued.insurer == pytest.approx(95)
    shocked = market.on_certain(keys, "expense").flows["expenses"]
    assert shocked == pytest.approx(1.1 * 1.01 ** np.arange(4) * expenses)


def test_a_pensions_expenses_by_hand(market):
    years, economy = np.arange(1.0, 7), market.economy
    alive = np.cumprod(1 - 0.0018 * np.exp(0.085 * (19 + years)))
    nominal, real = (model.curve.discount(years) for model in (economy.rates, economy.inflation))
    # A payment is in the reserve at each year-end up to its own.
    known = 0.004 * years @ (10 * alive * (0.3 * nominal + 0.7 * real)) + 0.3 * np.r_[1, alive[:-1]] @ real
    found = market.figures(PENSION | COSTS)
    assert found["closed_form"]["expenses"] == pytest.approx(known)
    assert found["present_values"]["expenses"] == pytest.approx(known, rel=1e-3)
    assert found["deterministic_value"] == pytest.approx(found["closed_form"]["total"])


@pytest.mark.parametrize("grouping", [False, True])
def test_a_death_floors_expenses_by_hand(market, grouping):
    keys = FLOOR | {"fund": {"cash": 1}, "top_up": {"rate": 0.02}, "grouping": grouping}
    keys["policies"] = "age,sex,premiums,unit_fund,euro_fund,count\n60,F,150,100,20,3"
    years = np.arange(1, 7)
    in_force = np.r_[1, np.cumprod(0.95 * (1 - 0.0018 * np.exp(0.085 * (19 + years))))[:-1]]
    funds = (20 + 100 * 0.99**years * market.certain.cash_index[0, 1:]) * 1.02 ** (years - 1)
    before, after = market.on_certain(keys), market.on_certain(keys | COSTS)
    assert after.flows["expenses"][1:] == pytest.approx(in_force * (0.004 * funds + 0.9 * market.certain.cpi[0, 1:]))
    assert before.insurer - after.insurer == pytest.approx(after.present["expenses"])
    assert after.by_row - before.by_row == pytest.approx(after.present["expenses"])


def test_an_expense_for_each_policy_needs_inflation(market):
    for keys in (SAVINGS, FLOOR):
        assert not market.world.product(tables(keys | {"expenses": 0.01})).needs.inflation
        layout = type("Layout", (), {"has_deflator": True, "has_inflation": False})
        with pytest.raises(ModelError, match="no inflation"):
            market.world.product(tables(keys | COSTS)).needs.dates_in(layout)


def portfolio(count):
    random = np.random.default_rng(1)
    account, equity = random.lognormal(4, 1, count), random.choice([0.2, 0.5, 0.9], count)
    columns = {"age": random.uniform(30, 85, count), "term": random.uniform(0.1, 6, count), "account": account}
    columns |= {"guaranteed": account * random.lognormal(0, 0.2, count), "equity": equity, "bonds": 1 - equity}
    return pd.DataFrame(columns | {"regular_premium": account * random.choice([0, 0.05], count)}).round(3)


@pytest.mark.parametrize(("count", "bands"), [(800, True), (800, {"moneyness": 5}), (6000, {"moneyness": 5})])
def test_grouping_reports_its_own_error(market, count, bands):
    few = Market(market.world)
    few.scenarios, keys = few.scenarios.rows(0, 64), with_file(ANNUITY | COSTS, portfolio(count))
    grouped, whole = (few.figures(keys | {"grouping": each}) for each in (bands, False))
    assert grouped["model_points"] <= count / 4
    assert "grouping_error" not in whole
    for name, figure in (("grouping_error", "best_estimate"), ("guarantee_grouping_error", "guarantee_value")):
        error = grouped[name]
        assert error["amount"] == pytest.approx(grouped[figure] - whole[figure], abs=3 * error["standard_error"] + 1e-6)
    assert abs(grouped["guarantee_value"] / whole["guarantee_value"] - 1) < 0.005 or bands is not True
    assert grouped["guarantee_grouping_error"]["percent"] < -2 or bands is True


@pytest.mark.parametrize(
    ("keys", "rows", "cause"),
    [
        (SAVINGS, ACCOUNTS.assign(term=[6, 6.5, 1]), "beyond the scenarios"),
        (SAVINGS, ACCOUNTS.assign(term=[6, 0, 1]), "no longer in force"),
        (SAVINGS, ACCOUNTS.assign(account=[6, -1, 1]), "plausible range"),
        (SAVINGS, ACCOUNTS.assign(count=[6, 0, 1]), "no policies"),
        (SAVINGS, ACCOUNTS.assign(equity=[1, 0.5, 0]), "add up to 1"),
        (SAVINGS, ACCOUNTS.assign(premium_years=[1, 0.5, 0]), "whole number"),
        (RICH, ACCOUNTS.assign(guaranteed=[1, 0, 1]), "no base"),
        (PENSION, PENSIONS.assign(age=[60, 125, 70]), "nobody lives"),
        (PENSION, PENSIONS.assign(deferral=[0, 3, 0]), "nothing would be paid"),
    ],
)
def test_a_row_that_cannot_be_valued_is_named(market, keys, rows, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        market.world.product(tables(with_file(keys, rows)))
    assert [finding.place for finding in refusal.value.findings if finding.severity == "error"] == ["row 3"]


def test_no_key_yields_to_a_column_in_silence_and_none_is_guessed(market):
    read = tables(without(ANNUITY, "guaranteed") | {"policies": "age,term,account\n60,5,100"})
    market.world.product(read)
    assert {f.place for f in read.inputs.findings if f.severity == "warning"} == {"premium", "term", "guaranteed"}
    with pytest.raises(InputError, match="Neither the policy file nor the product gives age"):
        market.world.product(tables(with_file(SAVINGS, ACCOUNTS.drop(columns="age"))))
    with pytest.raises(InputError, match="'guar_amt' is not read"):
        market.world.product(tables(with_file(ANNUITY, ACCOUNTS.rename(columns={"guaranteed": "guar_amt"}))))


def test_terms_that_cut_off_a_files_liability_draw_a_warning(market):
    drawn = ANNUITY | {"guarantees": ["gmwb"], "withdrawal": {"rate": 0.2}, "mortality": MORTALITY}
    for keys, rows in ((PENSION, PENSIONS), (drawn, ACCOUNTS)):
        read, world = tables(with_file(keys, rows)), market.world
        (found,) = cut_off(read, world.product(read), world.basis(), world.calibration)
        assert "The rows' terms cut off" in found.cause
