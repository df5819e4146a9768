"""Short runs, for tests of what happens around a run."""

import json
from pathlib import Path

import scenarium
from support.commands import write_config

DATE = "2023-03-31"
SMALL = """
correlations = { "rates/equity" = 0.2 }
curve = { file = "{date}.csv", ufr = { 2020-01-01 = 0.036, 2023-03-01 = 0.0345 } }
rates = { model = "hull_white", parameters = { mean_reversion = 0.03, volatility = 0.01 } }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.2 } }
simulation = { scenarios = 700, years = 2, steps_per_year = 2, maturities = [1], sampling = "pseudo" }
"""
# The model's volatility is far from this one quote's.
REJECTED = {"rates.swaptions": "swaptions.csv"}


def write_curve(folder, date=DATE, rate=0.03):
    (folder / f"{date}.csv").write_text(f"maturity,zero_rate\n1,{rate}\n20,0.028\n")


def small_config(folder, more=""):
    folder.mkdir(exist_ok=True)
    write_curve(folder)
    (folder / "swaptions.csv").write_text("expiry,tenor,normal_vol\n1,1,0.02\n")
    return write_config(folder, SMALL + more)


def small_run(config, out, **options):
    return scenarium.run(config, DATE, out=out, direct=True, **options)


def chunk_hashes(run):
    files = json.loads(Path(run, "manifest.json").read_text())["files"]
    return {name: digest for name, digest in files.items() if name.startswith("scenarios.zarr")}


def ledger(out):
    return [json.loads(path.read_text()) for path in sorted(Path(out).glob("ledger/*.json"))]
