import numpy as np
import pytest

import scenarium
from scenarium.models.liabilities.pension import IndexedPension
from scenarium.tasks.valuation.capital import make_nesting
from support.runs import DATE, small_config

TARGET = 0.035
HESTON = {
    "initial_variance": 0.027,
    "mean_reversion": 0.17,
    "long_run_variance": 0.07,
    "vol_of_variance": 0.18,
    "correlation": -0.79,
}
MODELS = {
    "heston": {"model": "heston", "parameters": HESTON},
    "dupire": {"model": "dupire", "options": "options.csv"},
    # Its volatility changes inside a step.
    "black_scholes": {"model": "black_scholes", "volatility_structure": "piecewise", "options": "options.csv"},
}


def calibrated(folder, equity, years, **more):
    levels = {0.25: 0.35, 1: 0.28, 5: 0.28}
    rows = [f"{t},{strike},{level - 0.1 * strike}" for t, level in levels.items() for strike in (0.8, 1, 1.2)]
    (folder / "options.csv").write_text("\n".join(["maturity,moneyness,implied_vol", *rows]))
    keys = {"assets.equity": equity, "real_world": {"excess_returns": {"equity": TARGET}} | more}
    keys |= {"simulation.years": years, "simulation.measure": "real_world"}
    return scenarium.calibrate(small_config(folder), DATE, overrides=keys)


def yearly_returns(engine, blocks, shifts=None):
    noise, growth = engine.noise("sobol", 7), []
    for normals in map(noise.block, range(blocks)):
        if shifts is not None:
            normals[: len(shifts)] += shifts[:, :, None]
        scenarios = engine.run(normals)
        excess = scenarios.total_return_index[:, :, 0] / scenarios.cash_index
        growth.append((excess[:, 1:] / excess[:, :-1]).mean(axis=0))
    return np.log(np.mean(growth, axis=0))


@pytest.mark.parametrize(("model", "years"), [("heston", 2), ("heston", 50), ("dupire", 20), ("black_scholes", 20)])
def test_the_capital_studys_year_earns_the_target(tmp_path, model, years):
    findings = []
    nesting = make_nesting(calibrated(tmp_path, MODELS[model], years), IndexedPension(np.ones(1), 0), {}, findings)
    earned, noise = (yearly_returns(nesting.engine, 32, shifts) for shifts in (nesting.shifts, None))
    assert abs(noise) < 0.002
    assert earned - noise == pytest.approx([TARGET], abs=3e-4)
    assert not findings


def test_a_run_meets_the_target_in_every_year_only_if_asked(tmp_path):
    usual, yearly = (
        yearly_returns(calibrated(tmp_path, MODELS["heston"], 10, **keys).engine()[0], 128)
        for keys in ({}, {"excess_returns_met": "every_year"})
    )
    assert yearly == pytest.approx(np.full(10, TARGET), abs=0.0015)
    assert usual.mean() == pytest.approx(TARGET, abs=0.001)
    assert usual[0] > TARGET + 0.003


def test_a_target_out_of_reach_is_reported(tmp_path):
    collapsing = HESTON | {"mean_reversion": 0.02, "long_run_variance": 0.01, "vol_of_variance": 0.6}
    found = calibrated(tmp_path, {"model": "heston", "parameters": collapsing}, 10, excess_returns_met="every_year")
    assert any("No drift was found that earns 3.50%" in finding.cause for finding in found.findings)
