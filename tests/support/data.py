"""Where the tests' data are, and small economies to test on."""

import csv
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest

from scenarium.models.curves import LogLinear, SmithWilson
from scenarium.models.quotes.caps import Caps
from scenarium.models.quotes.equity_options import EquityOptions
from scenarium.models.quotes.swaptions import Swaptions
from scenarium.models.scenario_set.scenarios import Grid
from scenarium.models.simulation.correlation import Correlations
from scenarium.models.simulation.economy import Asset, Economy
from scenarium.models.simulation.engine import Engine

ROOT = Path(__file__).parents[2]


def on_sobol(config):
    """The examples are balanced, which takes 64 times the scenarios. Most tests are about something else."""
    config.write_text(config.read_text(encoding="utf-8").replace('sampling = "balanced"\n', ""), encoding="utf-8")
    return config


_COPIES = tempfile.TemporaryDirectory()
EXAMPLES = Path(shutil.copytree(ROOT / "examples", Path(_COPIES.name, "examples")))
for _config in EXAMPLES.glob("*/config.toml"):
    on_sobol(_config)
EXAMPLE = EXAMPLES / "eur-2023-03-31" / "config.toml"
DATE = "2023-03-31"
MARKET = f"market/{DATE}"

# A short run of the example with its parameters given, for tests that are not about calibration.
QUICK = {
    "simulation.scenarios": 300,
    "simulation.years": 10,
    "simulation.sampling": "sobol",
    "simulation.steps_per_year": 4,
    "validation.auxiliary_scramblings": 8,
    "rates.parameters": {"mean_reversion": 0.04, "volatility": 0.0117},
    "assets.equity.parameters": {
        "initial_variance": 0.027,
        "mean_reversion": 0.17,
        "long_run_variance": 0.07,
        "vol_of_variance": 0.18,
        "correlation": -0.79,
    },
}


def shared_data(name):
    """A third party's file, read where it lies."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"third-party data are not here: ../shared/data/{name}")
    return path


def published_rates(date, column="spot_no_va"):
    with shared_data("eiopa/eur_spot_rates.csv").open() as file:
        return np.array([float(row[column]) for row in csv.DictReader(file) if row["date"] == date])


def example_columns(name):
    return np.loadtxt(EXAMPLE.parent / MARKET / name, delimiter=",", skiprows=1).T


def example_curve():
    maturities, rates = example_columns("curve.csv")
    return SmithWilson.from_discounts(maturities, (1 + rates) ** -maturities, ufr=0.0345)


def _columns(*values):
    return [np.array(column, dtype=float) for column in np.broadcast_arrays(*map(np.atleast_1d, values))]


def swaptions(curve, expiry, tenor, offset=0.0, volatility=0.01, weight=1.0, period=1.0):
    return Swaptions(curve, *_columns(expiry, tenor, offset, volatility, weight), period)


def options(curve, maturity, moneyness, volatility=0.2, dividend=0.0):
    return EquityOptions("equity", curve, LogLinear.flat(dividend), *_columns(maturity, moneyness, volatility, 1.0))


def economy(rates, equity=None, correlation=0.0, dividend=0.0):
    assets = {"equity": Asset(equity, LogLinear.flat(dividend))} if equity else {}
    pairs = {("rates", "equity"): correlation} if equity else {}
    matrix = Correlations.assemble(pairs, rates.driver_correlation, rates.level_weights, list(assets))
    return Economy(rates, assets, matrix)


def engine(economy, years=10, steps=4, outputs=1, maturities=range(1, 11)):
    return Engine(economy, Grid(years, steps), Grid(years, outputs).times, np.array(maturities, dtype=float))


def simulate(engine, count=4096, sampling="sobol", seed=1):
    return engine.simulate(engine.noise(sampling, seed), 0, count)


def assert_mean(values, expected, errors=4.0, slack=1e-12):
    """Within so many ordinary standard errors, which is generous to Sobol points."""
    allowed = errors * values.std(axis=0, ddof=1) / np.sqrt(len(values)) + slack
    np.testing.assert_array_less(np.abs(values.mean(axis=0) - expected), allowed)


def caps(curve, maturity, strike, volatility=0.01, period=0.5):
    return Caps(curve, *_columns(maturity, period, strike, volatility, 1.0))
