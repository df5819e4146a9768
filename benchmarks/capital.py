"""A replicating portfolio and least squares against nested simulation, on few fitting paths and on many."""

import datetime as dt
import tempfile
from pathlib import Path

import numpy as np
from common import DATE, EXAMPLE, calibrated, print_table

from scenarium.models.liabilities.proxy import fit_proxy, quantile_with_error
from scenarium.models.liabilities.replication import Replication
from scenarium.models.simulation.noise import BLOCK, spans
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.valuation.capital import LEVEL, make_nesting
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.world import World

OUTER, FITTING, INSTRUMENTS = 2048, (1024, 32768), 40
MARKET = {
    "rates": {"model": "hull_white", "parameters": {"mean_reversion": 0.04, "volatility": 0.0117}},
    "assets.equity": {"model": "black_scholes", "parameters": {"volatility": 0.2}},
    "inflation": {},
    "correlations": {"rates/equity": 0.2},
    "simulation.steps_per_year": 1,
    "simulation.measure": "real_world",
    "real_world.excess_returns": {"equity": 0.035, "property": 0.01},
}
ANNUITY = """
kind = "variable_annuity"
premium = 100.0
term = 10
age = 40
entry_fee = 0.03
management_fee = 0.015
fund = { equity = 1.0 }
mortality = { law = "gompertz", level = 0.0018, age = 40, growth = 0.085 }
lapse = { rate = 0.05 }
guarantees = ["gmab", "gmdb"]
"""


def rows(title, product, market):
    """Every method is read on the same outer scenarios and today's value, so that only its fit differs."""
    tables = Assumptions(read_product(product, dt.date.fromisoformat(DATE), ()))
    nesting = make_nesting(market, World(market).product(tables), {}, [])
    today, blocks = np.mean([nesting.today(block) for block in range(64)]), range(OUTER // BLOCK)
    nested = np.concatenate([nesting.nested(start, stop, 1) for start, stop in spans(OUTER, 64)])
    features, replication = np.concatenate(list(map(nesting.outer, blocks))), Replication(nesting, INSTRUMENTS)

    def capital(values):
        return f"{quantile_with_error(today - values, LEVEL)[0]:.2f}"

    for paths in FITTING:
        batch = replication.batch(range(paths // BLOCK))
        portfolio = replication.fit([batch])
        replicated = np.concatenate([replication.in_one_year(portfolio, block) for block in blocks])[:, 0]
        regressed = fit_proxy(batch.features, batch.funds)(features)[:, 0]
        cells = [f"{capital(x)}, {np.sqrt(np.mean((x - nested) ** 2)):.2f}" for x in (replicated, regressed)]
        yield title, capital(nested), f"{paths:,}", *cells, f"{portfolio.r_squared:.3f}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        (annuity := Path(folder, "annuity.toml")).write_text(ANNUITY, encoding="utf-8")
        market, savings = calibrated(MARKET), EXAMPLE.parent / "products/with_profits.toml"
        print_table(
            ["Product", "Nested capital", "Fitting paths", "Portfolio", "Least squares", "Portfolio's R-squared"],
            [*rows("All-equity variable annuity", annuity, market), *rows("With-profits savings", savings, market)],
        )
