from pathlib import Path

import pytest

import scenarium
from support.commands import command
from support.data import DATE, EXAMPLE, QUICK

PREMIA = {
    "real_world": {"excess_returns": {"equity": "4%", "property": 0.01}, "market_prices_of_risk": {"rates": -0.1}}
}
REAL_WORLD = QUICK | PREMIA | {"simulation.measure": "real_world"}


def test_the_measure_alone_turns_the_premia_on(tmp_path):
    result = scenarium.run(EXAMPLE, DATE, out=tmp_path, overrides=REAL_WORLD, direct=True)
    assert result.status == "published", result.failures
    assert "effective" in Path(result.report).read_text()
    real, neutral = (
        scenarium.open_scenarios(result),
        scenarium.simulate(scenarium.calibrate(EXAMPLE, DATE, overrides=QUICK | PREMIA)),
    )
    assert (real.attrs["measure"], neutral.attrs["measure"]) == ("real_world", "risk_neutral")
    growth = [
        float((s.total_return_index.sel(asset="property") / s.cash_index).sel(time=10).mean()) for s in (real, neutral)
    ]
    assert growth == pytest.approx([1.105, 1], abs=0.005)


def test_cir_solves_its_premium_from_the_excess_return():
    rates = {
        "model": "cirpp",
        "parameters": {"mean_reversion": 0.0291, "long_run_mean": 0.9922, "volatility": 0.021, "initial_rate": 0.01},
    }
    calibration = scenarium.calibrate(
        EXAMPLE, DATE, overrides=REAL_WORLD | {"rates": rates, "real_world": {"excess_over_forward": 0.027}}
    )
    assert any("lambda = -0.70" in finding.cause for finding in calibration.findings)


def test_a_calibrated_cir_whose_deflator_collapses_names_a_remedy_that_works(tmp_path):
    cir = REAL_WORLD | {"rates.model": "cirpp", "real_world": {"excess_over_forward": 0.027}}
    free, held = (
        scenarium.run(EXAMPLE, DATE, out=tmp_path, overrides=cir | {"rates.parameters": given}, direct=True)
        for given in ({}, {"initial_rate": 0.03})
    )
    advised = [any("rates.parameters.initial_rate" in f.remedy for f in run.findings) for run in (free, held)]
    assert (free.status, held.status, advised) == ("rejected", "published", [True, False])


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (QUICK | {"simulation.measure": "real_world"}, "real_world: This section is missing"),
        (REAL_WORLD | {"real_world.excess_returns.equty": 0.01}, "Did you mean equity"),
        (REAL_WORLD | {"real_world.excess_over_forward": 0.027}, "is for cirpp"),
        (REAL_WORLD | {"real_world.market_prices_of_risk.equity": 0.2}, "no rates or inflation driver"),
    ],
)
def test_refusals(overrides, words):
    with pytest.raises(scenarium.InputError, match=words):
        scenarium.check(EXAMPLE, DATE, overrides=overrides)


def test_the_shipped_example_is_published(tmp_path):
    done = command("demo", tmp_path, "--example", "eur-real-world-2023-03-31", "--direct", "--set", "simulation.pool=8")
    assert (done.exit_code, "Price index: mean martingale gap" in done.stdout) == (0, True)
