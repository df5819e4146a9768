"""The stepped ratchet's formula, the GMIB taken early, a pension's limits, and figures by guarantee and by flow."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import scenarium
from scenarium.data_contracts.runs.records import flattened
from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.curves import LogLinear
from scenarium.models.liabilities.stepped_ratchet import up_and_in_put
from scenarium.models.liabilities.valuation import noise_in, results, value_block
from scenarium.models.quotes.inflation import InflationOptions
from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.simulation.certainty_equivalent import certainty_equivalent
from scenarium.tasks.valuation.histogram import histogram
from scenarium.tasks.valuation.products.annuity_cautions import doubtful_figures
from scenarium.tasks.valuation.products.assumptions import Basis
from scenarium.tasks.valuation.products.kinds import build_product
from scenarium.tasks.valuation.world import World
from support.data import assert_mean, economy, engine, simulate
from support.products import ANNUITY, FUND, MORTALITY, PENSION, calibrated, market_config, tables
from support.runs import DATE

FLAT = LogLinear.flat(0.03)
SHARES = {"kind": "variable_annuity", "premium": 100, "term": 6, "fund": {"equity": 1}, "management_fee": 0.015}
LIVES = {"age": 75, "mortality": MORTALITY, "lapse": {"rate": 0.05}}


class Set:
    def __init__(self, run, count, build=None):
        self.economy, self.scenarios = run.economy, simulate(run, count)
        self.certain = certainty_equivalent(run.layout, run.economy, run.income_yield)
        steps = round(1 / run.layout.times[1])
        self.build = build or (lambda read: build_product(read, Basis(steps, run.economy.rates.curve)))

    def valued(self, keys):
        product = self.build(tables(keys))
        valued, certain = (value_block(product, each, in_full=False) for each in (self.scenarios, self.certain))
        return valued, results(product, valued, certain, self.economy, paired=False)


@pytest.fixture(scope="module")
def monthly():
    return Set(engine(economy(HullWhite(FLAT, 0, 0), BlackScholes(0.2)), 6, 12, 12, [1, 2, 3]), 16_384)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return market_config(tmp_path_factory.mktemp("market"))


@pytest.fixture(scope="module")
def market(config):
    base = calibrated(config)
    return Set(base.engine()[0], 4096, World(base).product)


@pytest.mark.parametrize(("strike", "barrier"), [(100, 110), (130, 130), (80, 170)])
def test_the_barrier_formula_is_quantlibs(strike, barrier):
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(97)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days)) for rate in (0.02, 0.05)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.25, days)),
    )
    payoff, expiry = ql.PlainVanillaPayoff(ql.Option.Put, strike), ql.EuropeanExercise(today + 7 * 365)
    option = ql.BarrierOption(ql.Barrier.UpIn, barrier, 0, payoff, expiry)
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))
    assert np.exp(-0.35) * up_and_in_put(97, strike, barrier, 7, 0.03, 0.25) == pytest.approx(option.NPV(), rel=1e-9)


@pytest.mark.parametrize(
    ("keys", "within"),
    [
        ({"ratchet": {"step": 0.1, "cap": 2, "per_year": 12}, "entry_fee": 0.03}, 0.003),
        ({"ratchet": {"step": 0.05, "per_year": 12}}, 0.003),
        ({"ratchet": {"step": 0.2, "cap": 1.5, "per_year": 12}, "roll_up": 0.04}, 0.003),
        ({"ratchet": {"step": 0.1}, "steps_per_year": 1}, 0.025),  # the shift is rough for so few dates
    ],
)
def test_the_stepped_ratchets_formula_against_scenarios(monthly, keys, within):
    plain = SHARES | LIVES | {"guarantees": ["gmab", "gmdb"]} | keys
    found, without = monthly.valued(plain)[1], monthly.valued(plain | {"ratchet": None})[1]
    for name in ("gmab", "gmdb"):
        assert found["closed_form"][name] == pytest.approx(found["present_values"][name], rel=within)
        assert without["closed_form"][name] < (1 - 2 * within) * found["present_values"][name]


def test_the_ratchets_formula_is_given_only_where_it_holds(monthly, market):
    keys = SHARES | LIVES | {"guarantees": ["gmab", "gmdb"], "ratchet": {"step": 0.1}}
    assert list(monthly.valued(keys)[1]["closed_form"]) == ["gmab"]  # deaths fall between the ratchet's dates
    for where, changes in ((market, {}), (monthly, {"ratchet": True}), (monthly, {"guaranteed": 70})):
        assert where.valued(keys | changes)[1]["closed_form"] is None


def test_the_quantiles_and_coverage_of_a_hedge_cost(monthly):
    found = monthly.valued(SHARES | {"guarantees": ["gmab", "gmdb"], "steps_per_year": 1})[1]
    years = np.arange(1, 7)
    account = 100 * monthly.scenarios.total_return_index[:, 12::12, 0] * 0.985**years
    discounts = FLAT.discount(years)
    costs = 1e4 * np.maximum(100 - account[:, -1], 0) * discounts[-1] / (account @ discounts)
    quantiles = found["hedge_cost_quantiles_bp"]
    assert quantiles["gmab"]["95.0%"] == pytest.approx(np.quantile(costs, 0.95))
    assert (quantiles["gmdb"]["99.5%"], quantiles["total"]["99.5%"]) == (0, found["hedge_cost_var_bp"])
    assert found["hedge_cost_coverage"] == pytest.approx(np.mean(costs <= found["hedge_cost_bp"]["total"]))


INCOME = SHARES | {"guarantees": ["gmib"], "age": 75, "mortality": MORTALITY, "annuity_rate": 0.4, "annuity_years": 3}


@pytest.mark.parametrize(("threshold", "rate"), [(1, 1), (1.2, 0.3)])
def test_a_gmib_taken_early_path_by_path(market, threshold, rate):
    keys = INCOME | {"roll_up": 0.02, "exercise": {"waiting_years": 2, "threshold": threshold, "rate": rate}}
    paths, alive = market.scenarios, np.cumprod(np.r_[1, 1 - tables(keys).mortality.yearly(75, 9)])
    waiting, expected = np.ones(4096), 0.0
    for year in range(2, 7):
        account = 100 * 0.985**year * paths.total_return_index[:, year, paths.layout.assets.index("equity")]
        worth = 40 * 1.02**year * paths.zero_coupon_price[:, year, :3] @ alive[year + 1 : year + 4] / alive[year]
        taking = waiting * (rate * (worth > threshold * account) if year < 6 else worth > account)
        expected, waiting = (
            expected + taking * alive[year] * (worth - account) * paths.deflator[:, year],
            waiting - taking,
        )
    assert market.valued(keys)[0].present["gmib"] == pytest.approx(expected)


def test_early_annuities_lose_no_money_and_a_rule_never_met_changes_nothing(monthly):
    keys = INCOME | {"management_fee": 0}
    early = monthly.valued(keys | {"exercise": {"waiting_years": 1}})[0]
    assert_mean(early.present["account"], 100)
    assert set(np.flatnonzero(early.flows["gmib"])) == set(range(12, 73, 12))
    never = monthly.valued(keys | {"exercise": {"waiting_years": 1, "threshold": 100}})[0]
    assert np.array_equal(never.best_estimates, monthly.valued(keys)[0].best_estimates)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (ANNUITY | {"exercise": {"waiting_years": 1}}, "Only a gmib"),
        (INCOME | {"exercise": {"waiting_years": 7}}, "outlasts the term"),
        (PENSION | {"indexation_floor": 0.03, "indexation_cap": 0.02}, "floor is above the cap"),
    ],
)
def test_keys_that_contradict(keys, words):
    with pytest.raises(scenarium.InputError, match=words):
        tables(keys)


def test_the_durations_of_guaranteed_and_discretionary_flows(market):
    found = market.valued(FUND | {"expenses": 0})[1]
    durations, worth = found["durations"], found["present_values"]
    assert sum(durations[name] * worth[name] for name in durations) == pytest.approx(
        found["duration"] * found["best_estimate"]
    )
    assert durations["guaranteed_benefits"] < durations["discretionary_benefits"] < 6
    at_term = market.valued({key: x for key, x in FUND.items() if key not in ("mortality", "lapse")})[1]
    assert list(at_term["durations"].values()) == pytest.approx([6, 6])


LIMITED = PENSION | {"indexation_floor": 0.015, "indexation_cap": 0.022, "expense_per_policy": 0.2}


def test_a_pensions_limits_on_scenarios_today_and_later(market):
    valued, found = market.valued(LIMITED)
    assert_mean(valued.present["revaluation"], found["closed_form"]["revaluation"], errors=1)
    free = market.valued(PENSION)[1]["closed_form"]["revaluation"]
    assert abs(valued.present["revaluation"].mean() - free) > 10 * found["standard_errors"]["revaluation"]
    pension, paths = market.build(tables(LIMITED)), market.scenarios
    flows = sum(pension.project(paths).liabilities.values()) * paths.deflator
    for start, holds in ((3, True), (0, False)):  # with today's time value, it is not the flows' expected value
        later = pension.at_horizon(paths, 3, pension.limits.deviations(market.economy, pension.years, start))
        gaps = later.sum(axis=0) * paths.deflator[:, 3] - flows[:, 3:].sum(axis=1)
        assert (abs(gaps.mean()) < gaps.std() / 64) == holds


def test_limits_that_meet_leave_a_fixed_pension(market):
    keys = {"kind": "indexed_pension", "payments": [0, 0, 10]}
    found = market.valued(keys | {"indexation_floor": 0.02, "indexation_cap": 0.02})[1]
    fixed = market.valued(keys | {"payments": [0, 0, 10 * 1.02**3], "indexation": 0})[1]
    for name in ("best_estimate", "sensitivity_to_nominal_short_rate", "sensitivity_to_real_short_rate"):
        assert found[name] == pytest.approx(fixed[name], abs=1e-9)


def test_the_vega_of_a_floored_pension_is_that_of_the_quoted_floor(config, market, tmp_path):
    curves, one = (market.economy.rates.curve, market.economy.inflation.curve), np.ones(1)
    floor = InflationOptions(*curves, 5 * one, 0.018 * one, -one, 0.035 * one, one)
    price, vega = (x[0] for x in floor.price_and_vega(floor.volatility))
    (tmp_path / "floors.csv").write_text(f"maturity,kind,strike,price\n2,cap,0,0.001\n5,floor,0.018,{price:.12f}\n")
    (product := tmp_path / "p.toml").write_text(
        'kind = "indexed_pension"\npayments = [0, 0, 0, 0, 100]\nindexation_floor = 0.018'
    )
    keys = {"inflation.options": str(tmp_path / "floors.csv"), "simulation.scenarios": 4096}
    keys |= {"inflation.parameters": {"mean_reversion": 0.05, "volatility": 0.007}, "assets": {}, "correlations": {}}
    study = scenarium.study_sensitivities(
        config,
        product,
        DATE,
        vary={"product.indexation": [0.5]},
        vega=True,
        overrides=keys,
        report=tmp_path / "s.html",
        direct=True,
    )
    forward = 100 * curves[1].discount(5.0)
    assert study.base["closed_form"]["total"] == pytest.approx(forward + 100 * price, rel=1e-6)
    found = study.vega["inflation.options"]
    assert found["vega"] == pytest.approx([vega], rel=0.02)  # 100 floors, for a hundredth of volatility
    assert found["terms"]["kind"] == ["floor"]
    assert pd.read_csv(found["table"])[["kind", "weight"]].to_numpy().tolist() == [["cap", 0], ["floor", 2]]
    weighted = calibrated(config, keys | {"inflation.options": found["table"]})
    assert weighted.fit_errors["inflation"] < 1e-4


def test_a_ratchets_step_and_cap_multiply_the_guarantee_and_not_the_premium(monthly):
    keys = SHARES | {"guarantees": ["gmab"], "guaranteed": 125, "ratchet": {"step": 0.1, "cap": 1.2}}
    account = 100 * monthly.scenarios.total_return_index[:, 12::12, 0] * 0.985 ** np.arange(1, 7)
    locked = np.select([account.max(axis=1) >= 150, account.max(axis=1) >= 137.5], [150, 137.5], 125)
    expected = np.maximum(locked - account[:, -1], 0) * FLAT.discount(6.0)
    assert monthly.valued(keys | {"steps_per_year": 1})[0].present["gmab"] == pytest.approx(expected)


def doubts(where, keys):
    product = where.build(read := tables(keys))
    found = [*read.inputs.findings, *doubtful_figures(product, where.valued(keys)[1], "")]
    return " ".join(map(str, found))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"ratchet": {"step": 10}}, "ratchet.step: 10 is taken as 1,000 % of the guarantee at the start. If 10 % is"),
        ({"death_benefit": {"ratchet": {"cap": 150}}}, "If 150 % is meant, write 1.5."),
        ({"ratchet": {"step": 0.05}, "term": 2}, "With only 2 dates for the ratchet, closed_form.gmab"),
    ],
)
def test_doubtful_ratchets(monthly, keys, said):
    assert said in doubts(monthly, SHARES | {"guarantees": ["gmab"], "steps_per_year": 1} | keys)


def test_the_ratchets_formula_is_high_on_few_dates_and_unremarked_on_many(monthly):
    keys = SHARES | {"guarantees": ["gmab"], "term": 2, "management_fee": 0}
    found = monthly.valued(keys | {"ratchet": {"step": 0.05}})[1]
    assert found["closed_form"]["gmab"] / found["guarantee_value"] == pytest.approx(1.066, abs=0.005)
    assert not doubts(monthly, keys | {"ratchet": {"step": 0.05, "cap": 2, "per_year": 12}})


AT_ONCE = SHARES | {"guarantees": ["gmib"], "annuity_rate": 0.4, "annuity_years": 3, "exercise": {"waiting_years": 0}}


def test_an_annuity_that_everyone_takes_today_has_no_hedge_cost(monthly):
    found, worth = monthly.valued(AT_ONCE)[1], 40 * FLAT.discount(np.arange(1.0, 4)).sum()
    assert (found["best_estimate"], found["guarantee_value"]) == pytest.approx((worth, worth - 100))
    costs = {figure for name, figure in flattened(found) if name.startswith("hedge_cost")}
    assert costs == {None}
    assert "no hedge cost" in doubts(monthly, AT_ONCE)


def test_accounts_emptied_at_once_on_some_scenarios_leave_the_mean_hedge_cost(market):
    keys = SHARES | {"guarantees": ["gmwb"], "withdrawal": {"rate": 0.8, "years": 1}}
    found = market.valued(keys)[1]
    assert (found["hedge_cost_var_bp"], found["hedge_cost_quantiles_bp"]["total"]["50.0%"]) == (None, 0)
    assert 0 < found["hedge_cost_bp"]["total"] < 1e4
    assert "tail has no bound" in doubts(market, keys)


def test_the_rule_of_exercise_can_lower_the_guarantees_value(monthly):
    keys = AT_ONCE | {"annuity_rate": 0.36, "steps_per_year": 1}
    early, held = (monthly.valued(each)[1] for each in (keys, keys | {"exercise": None}))
    assert early["guarantee_value"] < held["guarantee_value"] / 2
    assert early["closed_form"] == held["closed_form"] == {}


@pytest.mark.parametrize(
    ("values", "drawn"), [([np.nan] * 2, 0), ([1, 2, np.inf, np.nan], 0.5), ([1e304] * 2, 1), ([0, 0], 1), ([], 0)]
)
def test_a_histogram_of_anything(values, drawn):
    found = histogram(np.array(values, float), tail=0)
    assert found["share"].sum() == drawn
    assert (np.diff(found["edges"]) > 0).all()


def test_the_duration_is_that_of_benefits_and_expenses(market):
    valued, found = market.valued(FUND | {"expenses": 0.01})
    worth, costs = found["present_values"], valued.deflated["expenses"] / 4096
    benefits = sum(worth[name] * each for name, each in found["durations"].items())
    assert found["duration"] == pytest.approx((benefits + costs @ np.arange(7)) / found["best_estimate"])
    falling = {"kind": "indexed_pension", "payments": [10, 10], "indexation_floor": -0.2, "indexation_cap": -0.2}
    first, second = np.array([8, 6.4]) * market.economy.rates.curve.discount(np.array([1.0, 2]))
    assert market.valued(falling)[1]["duration"] == pytest.approx(1 + second / (first + second), rel=1e-4)


def test_a_pensions_later_value_includes_its_expenses(market):
    keys = {"kind": "indexed_pension", "payments": [0, 0, 10], "indexation": 0, "expense_per_policy": 2}
    indexed, fixed = market.build(tables(keys)).at_horizon(market.scenarios, 3, np.zeros(3))
    assert indexed == pytest.approx(2 * market.scenarios.cpi[:, 3])
    assert fixed == pytest.approx(10)


def test_a_pension_that_is_not_indexed_needs_no_inflation(monthly):
    keys = {"kind": "indexed_pension", "payments": [0, 10], "indexation": 0, "indexation_floor": 0.02, "expenses": 0.01}
    found, worth = monthly.valued(keys)[1], 10.2 * FLAT.discount(2.0)
    assert (found["best_estimate"], found["closed_form"]["total"]) == pytest.approx((worth, worth))
    later = monthly.build(tables(keys)).at_horizon(monthly.scenarios, 1, np.zeros(2))
    assert later.mean(axis=1) == pytest.approx([0, 10.2 * FLAT.discount(1.0)])
    assert "changes nothing" in doubts(monthly, keys)


def test_the_noise_in_a_hedge_cost_is_that_of_leaving_scenarios_out(monthly):
    keys, paths = SHARES | {"guarantees": ["gmab"], "term": 3}, monthly.scenarios
    valued, found = monthly.valued(keys)
    noise = noise_in("hedge_cost_bp.total", product := monthly.build(tables(keys)), valued)
    kept = value_block(product, paths.rows(100, 16_384), in_full=False)
    without = results(product, kept, kept, monthly.economy, paired=False)["hedge_cost_bp"]["total"]
    assert without - found["hedge_cost_bp"]["total"] == pytest.approx(noise[100:].mean(), rel=0.01)
    assert noise_in("hedge_cost_var_bp", product, valued) is None


def test_a_vegas_error_is_that_of_the_floors_own_payoff(config, tmp_path):
    """With rates fixed the index is log-normal, and the vega of each scenario is known."""
    (tmp_path / "floors.csv").write_text("maturity,kind,strike,price\n4,floor,0.02,0.02\n")
    (product := tmp_path / "p.toml").write_text(
        'kind = "indexed_pension"\npayments = [0, 0, 0, 100]\nindexation_floor = 0.02'
    )
    keys = {"assets": {}, "correlations": {}, "rates.parameters.volatility": 0, "simulation.sampling": "pseudo"}

    def study(more, **options):
        report = tmp_path / "s.html"
        return scenarium.study_sensitivities(
            config, product, DATE, vega=True, overrides=keys | more, report=report, direct=True, **options
        )

    assert "no vega to give" in study({}).findings[-1].cause
    keys |= {"inflation.options": str(tmp_path / "floors.csv"), "simulation.scenarios": 2048}
    keys |= {"inflation.parameters": {"mean_reversion": 0.05, "volatility": 0}}
    noisy = study({}).vega["inflation.options"]
    assert "ordinary standard error" in (tmp_path / "s.html").read_text()
    exact = study({}, figure="closed_form.total").vega["inflation.options"]
    fitted = calibrated(config, keys)
    deviation, shocks = 2 * fitted.parameters["inflation"]["index_volatility"], np.linspace(-7, 7, 20_001)
    index = fitted.economy.inflation.curve.discount(4.0) * np.exp(deviation * shocks - deviation**2 / 2)
    slopes, weights = 2 * index * np.where(shocks > deviation / 2, shocks - deviation, 0), np.exp(-(shocks**2) / 2)
    mean = np.average(slopes, weights=weights)
    error = np.sqrt(np.average((slopes - mean) ** 2, weights=weights) / 2048)
    assert (exact["vega"], exact["standard_error"]) == (pytest.approx([mean], rel=0.002), [0])
    assert noisy["standard_error"] == pytest.approx([error], rel=0.08)  # an estimate from 2,048 draws
    assert abs(noisy["vega"][0] - mean) < 3 * error
