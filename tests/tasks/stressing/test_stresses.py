import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import scenarium
from scenarium.models.curves import LogLinear
from scenarium.models.curves.shocks import Shifted, extrapolated_2027
from scenarium.tasks.stressing.sets import stressed_set
from support.commands import command, flags, write_config
from support.data import DATE, EXAMPLE, QUICK, example_curve, published_rates, shared_data
from support.runs import small_config, small_run

YEARS = np.arange(1, 151)
# Delegated Regulation (EU) 2015/35, Articles 166 and 167.
TERMS = [*range(1, 21), 90]
UP = [70, 70, 64, 59, 55, 52, 49, 47, 44, 42, 39, 37, 35, 34, 33, 31, 30, 29, 27, 26, 20]
DOWN = [75, 65, 56, 50, 46, 42, 39, 36, 33, 31, 30, 29, 28, 28, 27, 28, 28, 28, 29, 29, 20]


def by_the_rule(basic, adjusted, direction):
    up, down = (np.interp(YEARS, TERMS, table) / 100 for table in (UP, DOWN))
    shocked = (
        basic + np.maximum(0.01, up * abs(basic))
        if direction == "up"
        else np.where(basic < 0, basic, basic * (1 - down))
    )
    return shocked + adjusted - basic


def assert_published(rates, unrounded):
    assert_allclose(rates, unrounded, atol=0.500001e-5, rtol=0)
    assert_allclose(rates, rates.round(5), atol=1e-12, rtol=0)


@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize("first_rate", [0.03, -0.006])
def test_todays_shocks_at_all_maturities(tmp_path, direction, first_rate):
    config = small_config(tmp_path)
    (tmp_path / f"{DATE}.csv").write_text(f"maturity,zero_rate\n1,{first_rate}\n20,0.012\n")
    with_va = {"curve.volatility_adjustment": "20 bp"}
    basic, adjusted = (scenarium.curve(config, DATE, overrides=o).zero_rate(YEARS).round(5) for o in ({}, with_va))
    for name, target in ((f"rates_{direction}", adjusted), (f"rates_{direction}_no_va", basic)):
        done = command("curve", config, "--date", DATE, "--stress", name, *flags(with_va))
        rates = np.loadtxt(done.stdout.splitlines()[1:], delimiter=",")[:, 1]
        assert_published(rates, by_the_rule(basic, target, direction))


def test_eiopas_workbook_gives_the_shocks_with_and_without_its_adjustment(tmp_path):
    book = shared_data("eiopa/EIOPA_RFR_20251231.zip")
    config = write_config(tmp_path, f'curve = {{ file = "{book}", volatility_adjustment = true }}')
    basic, adjusted = (published_rates("2025-12-31", column) for column in ("spot_no_va", "spot_with_va"))
    assert_published(
        scenarium.curve(config, "2025-12-31", stress="rates_up").zero_rate(YEARS), by_the_rule(basic, adjusted, "up")
    )
    assert_allclose(scenarium.curve(config, "2025-12-31", stress="no_va").zero_rate(YEARS), basic, atol=0.6e-5)


SWAPS = [2.176, 2.2621, 2.3795, 2.48, 2.569, 2.651, 2.732, 2.8, 2.8631, 2.927, 2.979, 3.027, 3.0779, 3.143, 3.233]
QUOTES = dict(zip([*range(1, 14), 15, 20, 25, 30, 40, 50], [*SWAPS, 3.25, 3.2431, 3.206, 3.131], strict=True))
REVIEWED = """[curve]
file = "swaps.csv"
method = "eiopa"
ufr = 0.033
credit_risk_adjustment = 0.001
llfr_weights = { 20 = 0.33, 25 = 0.12, 30 = 0.48, 40 = 0.04, 50 = 0.03 }
"""


def reviewed(folder, kind, quotes=QUOTES):
    (folder / "swaps.csv").write_text(f"maturity,{kind}\n" + "".join(f"{m},{q}%\n" for m, q in quotes.items()))
    return write_config(folder, REVIEWED)


@pytest.mark.parametrize(
    ("kind", "stress", "adjustment", "llfr", "rates"),
    [
        ("par_rate", "rates_up", 0, 0.040470233121, [5.482, 4.772, 4.891, 4.547, 4.144, 4.030, 3.798, 3.682]),
        ("par_rate", "rates_down", 0, 0.010122396036, [-0.288, 1.108, 1.105, 1.353, 1.953, 2.144, 2.543, 2.745]),
        ("zero_rate", "rates_up", 0, 0.040080833262, [5.482, 4.725, 4.796, 4.476, 4.099, 3.993, 3.776, 3.667]),
        ("zero_rate", "rates_down", 0, 0.009993603597, [-0.288, 1.086, 1.067, 1.325, 1.936, 2.129, 2.534, 2.739]),
        ("zero_rate", "rates_up", 0.0034, 0.041200930175, [5.841, 5.081, 5.153, 4.736, 4.261, 4.128, 3.857, 3.721]),
        ("zero_rate", "rates_down", 0.0034, 0.011113700510, [0.051, 1.430, 1.410, 1.577, 2.094, 2.262, 2.614, 2.792]),
    ],
)
def test_eiopas_example_of_the_2027_shocks(tmp_path, kind, stress, adjustment, llfr, rates):
    config, date = reviewed(tmp_path, kind), "2027-01-31"
    curve = scenarium.curve(config, date, stress=stress, overrides={"curve.volatility_adjustment": adjustment})
    assert_allclose(100 * curve.zero_rate([1, 10, 20, 30, 50, 60, 100, 150]), rates, atol=1e-10)
    assert extrapolated_2027(scenarium.curve(config, date), adjustment, stress).llfr == pytest.approx(llfr, abs=1e-12)


def test_the_rules_follow_the_date_and_the_2027_floor_binds(tmp_path):
    config = reviewed(tmp_path, "zero_rate", dict.fromkeys(QUOTES, -1.2))
    assert scenarium.curve(config, "2026-12-31", stress="rates_down").zero_rate(1) == pytest.approx(-0.013)
    floored = scenarium.curve(config, "2027-01-31", stress="rates_down").zero_rate([1, 7, 10, 20])
    assert_allclose(floored, [-0.0125, -0.0125, -0.0125 + 0.00357 * 3 / 13, -0.00893])
    with pytest.raises(scenarium.InputError, match="solvency2_2027"):
        scenarium.curve(config, "2027-01-31", stress="rates_up", overrides={"curve.method": "log_linear"})


def test_a_shift_moves_the_zero_rates_and_its_forwards_are_its_slope():
    base, times = example_curve(), np.array([0.3, 4.5, 12, 70])
    curve = Shifted(base, np.array([1.0, 11]), np.array([0.01, -0.01]))
    assert_allclose(curve.zero_rate(times) - base.zero_rate(times), [0.01, 0.003, -0.01, -0.01])
    assert_allclose(
        curve.forward(times), np.log(curve.discount(times - 1e-5) / curve.discount(times + 1e-5)) / 2e-5, atol=1e-8
    )
    assert Shifted(LogLinear.flat(0), np.ones(1), np.full(1, 0.02)).forward(0) == pytest.approx(np.log(1.02))


STRESSES = {
    "simulation.maturities": [1, 5, 10],
    "assets.bonds": {"model": "bond_fund", "parameters": {"maturity": 10}},
    "assets.mix": {"model": "constant_mix", "holdings": {"equity": 0.5, "bonds": 0.5}},
    "stresses": {
        "standard": ["rates_down", "equity_down", "certainty_equivalent"],
        "symmetric_adjustment": "-2 %",
        "zero": {"curve_shift": 0, "volatility_shift": {"property": 0}, "correlations": {"equity/rates": 0.2}},
    },
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return scenarium.run(EXAMPLE, DATE, out=tmp_path_factory.mktemp("runs"), overrides=QUICK | STRESSES, direct=True)


def test_a_stressed_set_is_a_martingale_on_its_own_curve_and_on_the_same_numbers(run):
    assert run.status == "published", run.failures
    base, down = (scenarium.open_scenarios(run, stress=name) for name in (None, "rates_down"))
    curve = scenarium.curve(EXAMPLE, DATE, stress="rates_down")
    assert_allclose(down.deflator.mean("scenario"), curve.discount(down.time), rtol=0.003)
    assert_allclose(down.deflator / curve.discount(down.time), base.deflator / example_curve().discount(base.time))
    record = json.loads(Path(run.run, "calibration.json").read_text())["stresses"]["rates_down"]
    assert (record["hold"], record["rules"]) == ("parameters", 2015)
    assert "rates down" in Path(run.run, "stresses/rates_down.html").read_text()


def test_a_stress_of_zero_is_the_base_bit_for_bit(run):
    base, zero = (scenarium.open_scenarios(run, stress=name) for name in (None, "zero"))
    assert zero.equals(base)


def test_instant_changes_reach_the_funds(run):
    fall, down = (scenarium.open_scenarios(run, stress=name).initial_shock for name in ("equity_down", "rates_down"))
    assert_allclose(fall, [-0.37, 0, 0, -0.185])
    gain = scenarium.curve(EXAMPLE, DATE, stress="rates_down").discount(10) / example_curve().discount(10) - 1
    assert_allclose(down, [0, 0, gain, gain / 2])


def test_the_certainty_equivalent_earns_the_forwards(run):
    certain = scenarium.open_scenarios(run, stress="certainty_equivalent")
    assert certain.sizes["scenario"] == 1
    assert_allclose(certain.total_return_index[0, :, 0], 1 / example_curve().discount(certain.time))
    assert float(certain.cpi[0, 5]) == pytest.approx(1.025**5)


def test_stressed_sets_are_verified_and_replayed(run):
    assert scenarium.verify(run).ok
    replayed = scenarium.replay(run, direct=True)
    assert (replayed.identical, replayed.differences["rates_down: deflator"]) == (True, 0)


def test_one_failing_set_rejects_the_run(tmp_path):
    (config := small_config(tmp_path)).with_name("swaptions.csv").write_text("expiry,tenor,normal_vol\n1,1,0.01\n")
    wild = {"hold": "volatilities", "parameters": {"rates": {"volatility": 0.02}}, "curve_shift": 0.01}
    settings = {"rates.swaptions": "swaptions.csv", "rates.parameters": {"volatility": 0.01}, "stresses.wild": wild}
    result = small_run(config, tmp_path / "out", overrides=settings | {"rates.bounds.mean_reversion": [0, 0.1]})
    assert (result.status, [failure[:28] for failure in result.failures]) == (
        "rejected",
        ["Stress wild: Swaptions (fit)", "Stress wild: Swaptions: bias"],
    )


def test_what_is_held_under_a_shocked_curve(config):
    swaptions = config.parent / f"market/{DATE}/swaptions.csv"
    swaptions.write_text("expiry,tenor,lognormal_vol\n5,5,0.3\n10,10,0.27\n")
    stresses = {"fixed": {"curve": "rates_up"}, "market": {"curve": "rates_up", "hold": "volatilities"}}
    stresses |= {"nervous": {"volatility_shift": {"rates": "10 bp"}}}
    overrides = QUICK | {"rates.parameters": {"mean_reversion": 0.04}, "stresses": stresses}
    base = scenarium.calibrate(config, DATE, overrides=overrides)
    fixed, market, nervous = (stressed_set(base, name).calibration for name in stresses)
    assert fixed.parameters == base.parameters
    quotes = [calibration.fits["rates"].pricing.quotes for calibration in (base, market, nervous)]
    assert_allclose(quotes[1].volatility / quotes[0].volatility, quotes[1].forward / quotes[0].forward, rtol=1e-6)
    assert_allclose(quotes[2].volatility - quotes[0].volatility, 0.001)
    assert max(market.fit_errors["rates"], nervous.fit_errors["rates"]) < 0.01
    assert_array_equal(
        fixed.economy.inflation.curve.inflation.discounts, base.economy.inflation.curve.inflation.discounts
    )


@pytest.mark.parametrize(
    ("stresses", "words"),
    [
        ({"standard": ["rate_up"]}, "Did you mean rates_up"),
        ({"standrd": ["rates_up"]}, "Did you mean standard"),
        ({"../x": {}}, "cannot name a stress"),
        ({"x": {"curve_shft": 0.01}}, "Did you mean curve_shift"),
        ({"x": {"curve_shift": 50}}, "50 bp"),
        ({"x": {"initial_shock": {"equty": -0.1}}}, "Did you mean equity"),
        ({"x": {"parameters": {"rates": {"volatility": -1}}}}, "Under the stress x"),
        ({"standard": ["property_down"]}, "no asset to lower"),
    ],
)
def test_refusals(tmp_path, stresses, words):
    with pytest.raises(scenarium.InputError, match=words):
        small_run(small_config(tmp_path), tmp_path / "out", overrides={"stresses": stresses})


def test_a_given_volatility_takes_the_shift_though_the_curves_parameters_are_fitted(tmp_path):
    given = {
        "model": "vasicek",
        "swaptions": "swaptions.csv",
        "parameters": {"mean_reversion": 0.1, "volatility": 0.02},
    }
    keys = {"rates": given, "stresses.wild.volatility_shift.rates": 0.003}
    stressed = stressed_set(scenarium.calibrate(small_config(tmp_path), DATE, overrides=keys), "wild")
    assert stressed.calibration.parameters["rates"]["volatility"] == pytest.approx(0.023)
