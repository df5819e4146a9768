"""A euro and a dollar economy on flat curves, checked from files of text."""

import datetime as dt

from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.estimation.open_keys import estimate_from_histories
from scenarium.tasks.ingestion.checking import examine_inputs
from scenarium.tasks.ingestion.reading import read_inputs

DAY, SPOT, RATE = dt.date(2025, 1, 31), 1.1, "economies.USD.exchange_rate"
CONFIG = """
name = "two"
currency = "EUR"
curve = { file = "eur.csv", ufr = 0.033 }
rates = { model = "hull_white", parameters = { mean_reversion = 0.03, volatility = 0.01 } }
correlations = { "rates/USD.rates" = 0.7 }
[economies.USD]
curve = { file = "usd.csv", ufr = 0.033 }
rates = { model = "hull_white", parameters = { mean_reversion = 0.03, volatility = 0.01 } }
exchange_rate = { pair = "EURUSD", spot = 1.1, parameters = { volatility = 0.1 } }
"""


def examined(folder, files, *overrides):
    curves = {
        f"{name}.csv": "maturity,zero_rate\n" + "".join(f"{year},{rate}\n" for year in (1, 2, 5, 10, 20))
        for name, rate in (("eur", 0.02), ("usd", 0.04))
    }
    for name, text in ({"config.toml": CONFIG} | curves | files).items():
        (folder / name).write_text(text, encoding="utf-8")
    return examine_inputs(read_inputs(folder / "config.toml", DAY, overrides), curve_of)


def with_table(folder, key, text, *overrides, name="quotes.csv"):
    return examined(
        folder, {name: text}, f"{RATE}.{key}.file={name}" if key != "spot" else f"{RATE}.spot={name}", *overrides
    )


def estimated(folder, files, *overrides):
    market = examined(folder, files, *overrides)
    assert not said(market, "error")
    return estimate_from_histories(market)


def said(market, severity):
    return "\n".join(str(finding) for finding in market.findings if finding.severity == severity)
