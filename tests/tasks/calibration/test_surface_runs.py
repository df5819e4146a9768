"""A volatility surface through the configuration: stresses, records, replay, valuation and vega."""

import json
from pathlib import Path

import numpy as np
import pytest

import scenarium
from support.data import DATE

QUOTES = {(1, 1): 120, (1, 2): 124, (1, 5): 115, (3, 1): 107, (3, 2): 108, (3, 5): 101}
CONFIG = """
[curve]
file = "curve.csv"
method = "log_linear"
[rates]
model = "lmm"
volatility_structure = "surface"
swaptions = "swaptions.csv"
pricing = "formula"
factors = 1
parameters = { short_volatility = 0.012, hump = 0, decay = 0.1, correlation_decay = 0.05 }
[assets.equity]
model = "black_scholes"
parameters = { volatility = 0.05 }
[simulation]
scenarios = 256
years = 3
steps_per_year = 4
maturities = [1, 2, 3, 4, 5]
[validation]
auxiliary_scramblings = 8
"""


def write_quotes(folder, moved=None, by=0):
    rows = [f"{key[0]},{key[1]},{(bp + by * (key == moved)) / 1e4}" for key, bp in QUOTES.items()]
    (folder / "swaptions.csv").write_text("\n".join(["expiry,tenor,normal_vol", *rows]))


@pytest.fixture
def files(tmp_path):
    write_quotes(tmp_path)
    (tmp_path / "curve.csv").write_text("maturity,zero_rate\n1,0.03\n20,0.03\n")
    product = tmp_path / "put.toml"
    product.write_text('kind = "variable_annuity"\npremium = 100\nterm = 3\nfund.equity = 1\nguarantees = ["gmab"]')
    (config := tmp_path / "config.toml").write_text('name = "eur"\ncurrency = "EUR"\n' + CONFIG)
    return config, product


def test_a_run_records_stresses_replays_and_is_valued(files, tmp_path):
    stresses = {"held": {"curve_shift": 0.01, "hold": "parameters"}, "nervous": {"volatility_shift": {"rates": 0.002}}}
    result = scenarium.run(files[0], DATE, out=tmp_path / "runs", overrides={"stresses": stresses}, direct=True)
    assert result.status == "published", result.failures
    record = json.loads(Path(result.run, "calibration.json").read_text())
    base, held, nervous = (each["models"]["rates"] for each in (record, *map(record["stresses"].get, stresses)))
    assert base["surface"]["from_year"] == [0, 1]
    assert held["parameters"] == base["parameters"]
    assert "left_out_rms_error" not in held["fit"]
    moves = np.subtract(nervous["fit"]["formula_volatility"], base["fit"]["formula_volatility"])
    assert moves == pytest.approx(0.002, abs=3e-5)
    report = Path(result.run, "report.html").read_text()
    assert "22 values, in the table below" in report
    assert f"<b>{base['fit']['left_out_rms_error']:.2f} bp</b>" in report
    assert scenarium.replay(result.run, direct=True).identical
    assert not scenarium.value(result.run, files[1], direct=True).findings


def test_a_fit_by_simulation_brings_the_scenarios_to_the_market(files):
    fit = scenarium.calibrate(files[0], DATE, overrides={"rates.pricing": "simulation"}).fits["rates"]
    assert fit.correction.simulated.all()
    assert fit.pricing.rms_error < min(0.5, fit.left_out_rms_error)


def test_a_quotes_vega_is_what_moving_it_and_fitting_again_gives(files, tmp_path):
    def study(**options):
        return scenarium.study_sensitivities(
            *files, DATE, figure="guarantee_value", report=tmp_path / "s.html", direct=True, **options
        )

    # A firm penalty, so that a vega which ignored it would be far off.
    settings = {"overrides": {"rates.roughness_penalty": 1000}, "vary": {"simulation.seed": [1]}}
    vega = study(vega=True, **settings).vega["rates.swaptions"]["vega"]
    ends = []
    for by in (1, -1):
        write_quotes(tmp_path, (1, 2), by)
        ends.append(study(**settings).base["guarantee_value"])
    assert vega[1] == pytest.approx((ends[0] - ends[1]) / 2, rel=0.1)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"rates.roughness_penalty": 0}, "roughness_penalty"),
        ({"rates.roughness_penalty": 5, "rates.volatility_structure": "piecewise"}, "no surface to smooth"),
        ({"rates.bounds.surface": [0.5, 2], "rates.volatility_structure": "constant"}, "no surface to calibrate"),
        ({"rates.bounds.surface": [0, 2]}, "above 0"),
    ],
)
def test_a_key_that_cannot_work_is_refused(files, overrides, message):
    with pytest.raises(scenarium.InputError, match=message):
        scenarium.check(files[0], DATE, overrides=overrides)
