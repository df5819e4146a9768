import json
from pathlib import Path

import pytest

import scenarium
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.validating import validate_in_memory
from support.commands import write_config
from support.data import DATE, EXAMPLE, shared_data
from support.wilkie import CONFIG, DAY, ONE_LAG, SMALL, calibrated

ESTIMATED = """
rates.model = "wilkie"
assets.equity.model = "wilkie"
simulation = { measure = "real_world", steps_per_year = 1, years = 10, sampling = "pseudo" }
[estimation]
years = 87.1
price_index = "price_index"
long_rate = "long_rate"
short_rate = "short_rate"
assets = { equity = "share_price" }
dividend_yields = { equity = "dividend_yield" }
"""


def verdict_of(calibration):
    engine, noise = calibration.engine()
    return validate_in_memory(calibration.gate(engine, noise), engine, 512, Compute(workers=1))


def test_a_balanced_run_with_funds_and_stresses_replays_exports_and_validates(tmp_path):
    overrides = SMALL | {
        "simulation.sampling": "balanced",
        "simulation.pool": 4,
        "simulation.dtype": "float32",
        "assets.bonds": {"model": "bond_fund", "parameters": {"maturity": 10}},
        "assets.mix": {"model": "constant_mix", "holdings": {"equity": 0.5, "consols": 0.5}},
        "stresses.standard": ["certainty_equivalent"],
        "stresses.dear": {"parameters": {"rates": {"long_real_rate": 0.05}}, "initial_shock": {"equity": -0.2}},
    }
    result = scenarium.run(CONFIG, DAY, out=tmp_path / "runs", overrides=overrides, direct=True)
    assert result.status == "published", result.failures
    shocks = scenarium.open_scenarios(result, stress="dear").initial_shock
    assert shocks.sel(asset=["consols", "mix"]).values == pytest.approx([0.085 / 0.1 - 1, -0.175])
    assert "held at its floor" in Path(result.report).read_text()
    returns = json.loads(Path(result.run, "validation.json").read_text())["ranges"]["returns"]
    assert {row["asset"] for row in returns} == {"equity", "consols", "bonds", "mix"}
    for layout, name in (("netcdf", "set.nc"), ("prophet", "set.fac"), ("moodys", "set.csv")):
        path = scenarium.export(result, tmp_path / name, format=layout).path
        found = scenarium.validate(path, format=layout, config=CONFIG, date=DAY, report=tmp_path / "r.html")
        assert not found.failures
    assert scenarium.replay(result, direct=True).identical


@pytest.mark.parametrize("sampling", ["sobol", "antithetic"])
def test_another_asset_shows_its_correlation_with_the_rates(sampling):
    other = {"assets.property": {"model": "black_scholes", "parameters": {"volatility": 0.1}}}
    other |= {"real_world.excess_returns.property": 0.02, "correlations": {"rates/property": 0.6}}
    verdict = verdict_of(calibrated(other | {"simulation.sampling": sampling}))
    (test,) = (each for each in verdict.outcomes if each.name == "rates/property")
    assert not verdict.failures
    assert test.data["observed"] == pytest.approx(test.data["expected"], abs=0.03)
    assert test.data["expected"] > 0.5


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"simulation.steps_per_year": 12}, "steps_per_year: Wilkie's model moves once a year"),
        ({"simulation.measure": "risk_neutral"}, "wilkie has no deflator"),
        ({"inflation": {"swaps": "swaps.csv"}}, "inflation"),
        ({"correlations": {"rates/equity": 0.2}}, "no driver of its own"),
        ({"assets.equity.dividend_yield": 0.02}, "gives this asset's yield"),
        ({"assets.other.model": "wilkie"}, "one share"),
        ({"rates.parameters.initial_rate": 0}, "Use ahlgrim"),
        ({"rates.parameters.long_persistence": [1.2, 0.1]}, "explodes"),
        ({"rates.parameters": {"long_run_inflation": 0.02}}, "inflation_persistence: This key is missing"),
    ],
)
def test_refusals(overrides, words):
    with pytest.raises(scenarium.InputError, match=words):
        calibrated(overrides)


def test_its_share_is_refused_on_other_rates():
    with pytest.raises(scenarium.InputError, match="a part of Wilkie's model"):
        scenarium.calibrate(EXAMPLE, DATE, overrides={"assets.shares.model": "wilkie"})


def test_a_low_initial_long_yield_lowers_smoothed_inflation_and_says_so():
    calibration = calibrated({"rates.parameters.initial_long_rate": 0.03})
    assert calibration.parameters["rates"]["initial_long_inflation"] == pytest.approx(0.025)
    assert any("so it starts at 2.50%" in finding.cause for finding in calibration.findings)


def test_the_british_series(tmp_path):
    file, config = str(shared_data("history/uk_yearly.csv")), write_config(tmp_path, ESTIMATED)
    kinds = dict.fromkeys(("price_index", "share_price"), "index")
    kinds |= dict.fromkeys(("long_rate", "short_rate", "dividend_yield"), "rate")
    histories = {"histories": {name: {"file": file, "columns": {kind: name}} for name, kind in kinds.items()}}
    calibration = scenarium.calibrate(config, "2009-12-31", overrides=histories)
    # From a separate prototype, on 1923 to 2009.
    expected = (0.045, 0.78, 0.026, 0.039, 2.2, 0.6, 0.187, 0.0075, 0.55, 0.12, -0.07, 0.34, 0.067)
    expected += (0.021, 0.045, 0.6, 0.245, 0.92, 0.62, 0.88, 0.35)
    errors = {each.key.rpartition(".")[2]: each.standard_error for each in calibration.market.estimates}
    for name, value in zip(ONE_LAG, expected, strict=True):
        assert calibration.parameters["rates"][name] == pytest.approx(value, abs=errors.get(name, 0) / 2), name
    assert any("was capped" in finding.cause for finding in calibration.findings)
    assert not verdict_of(calibration).failures
    with pytest.raises(scenarium.InputError, match="needs 30"):
        scenarium.calibrate(config, "2009-12-31", overrides=histories | {"estimation.years": 25})
