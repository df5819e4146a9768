import datetime as dt

import numpy as np
import pytest

import scenarium
from scenarium.tasks.curves.stages import checked
from scenarium.tasks.ingestion.stages import ingest
from support.commands import write_config
from support.runs import DATE, write_curve

CONFIG = """
curve = { file = "{date}.csv", ufr = 0.0345 }
rates = { model = "hull_white", parameters = { mean_reversion = 0.03, volatility = 0.01 } }
credit.pool = { model = "migration", transitions = "matrix.csv", spreads = "spreads.csv" }
credit.firm = { model = "cirpp", cds = "cds.csv", parameters = { mean_reversion = 0.3 } }
histories.cash = { file = "history.csv", columns = { rate = "cash" } }
histories.bbb = { file = "history.csv", columns = { rate = "BBB" } }
histories.own = { file = "history.csv", columns = { rate = "firm" } }
estimation = { short_rate = "cash", spreads = { pool = "bbb", firm = "own" } }
"""
DAY = dt.date.fromisoformat(DATE)


@pytest.fixture
def config(tmp_path):
    """Forty years of weeks: a premium around 1, an intensity around 2 % that recovers 20 %, and a short rate."""
    correlation = [[1, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 1]]
    shocks = np.random.default_rng(1).multivariate_normal(np.zeros(3), correlation, 2080) / np.sqrt(52)
    means, rows = np.array([1, 0.02, 0.03]), ["date,BBB,firm,cash"]
    levels = means
    for week, shock in enumerate(shocks):
        levels = levels + 0.8 * (means - levels) / 52 + [0.4, 0.06, 0.03] * np.sqrt(levels) * shock
        rows.append(f"{DAY - dt.timedelta(weeks=2079 - week)},{0.015 * levels[0]},{0.8 * levels[1]},{levels[2]}")
    for name, text in {
        "history": "\n".join(rows),
        "matrix": "from,A,B,D\nA,0.9,0.09,0.01\nB,0.1,0.85,0.05",
        "spreads": "rating,maturity,spread\nA,5,0.01\nB,5,0.03",
        "cds": "maturity,cds_spread,recovery\n3,0.015,0.2\n5,0.016,0.2",
    }.items():
        (tmp_path / f"{name}.csv").write_text(text + "\n")
    write_curve(tmp_path)
    return write_config(tmp_path, CONFIG)


def test_spread_histories_give_both_models_their_dynamics_and_correlations(config):
    market = checked(ingest(config, DAY, ["correlations.credit.firm/rates=0.1"]))
    estimates = {estimate.key: estimate for estimate in market.estimates}
    for key, truth in {
        "credit.pool.parameters.mean_reversion": 0.8,
        "credit.pool.parameters.volatility": 0.4,
        "credit.firm.parameters.volatility": 0.06,
        "correlations.credit.pool/credit.firm": 0.5,
        "correlations.rates/credit.firm": -0.3,
    }.items():
        assert estimates[key].value == pytest.approx(truth, abs=3 * estimates[key].standard_error), key
    assert "correlations.rates/credit.pool" not in estimates
    volatility = estimates["credit.firm.parameters.volatility"].value
    assert market.config.credit["firm"].parameters == {"mean_reversion": 0.3, "volatility": volatility}
    given = {estimate.key: estimate.given for estimate in market.estimates if estimate.key.startswith("correlations")}
    assert given == {"correlations.rates/credit.firm": 0.1, "correlations.credit.pool/credit.firm": None}


def test_negative_spreads_are_refused_with_their_file(config, tmp_path):
    days = (DAY - dt.timedelta(weeks=week) for week in range(20, 0, -1))
    (tmp_path / "bund.csv").write_text("date,spread\n" + "".join(f"{d},{-d.day / 1e4}\n" for d in days))
    with pytest.raises(scenarium.InputError, match=r"(?s)bund.csv.*estimation.spreads.firm.*0 or less"):
        checked(ingest(config, DAY, ['histories.own={ file = "bund.csv", quote = "rate" }']))
