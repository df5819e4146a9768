"""A small market, and one contract of every kind, to value in memory."""

import datetime as dt

import numpy as np

import scenarium
from scenarium.data_contracts.config.loading import validated
from scenarium.data_contracts.input_file import InputFile
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.products.kinds import KINDS
from scenarium.tasks.valuation.products.assumptions import Assumptions
from support.commands import write_config
from support.runs import DATE

MARKET = """
correlations = { "rates/equity" = 0.2 }
curve = { file = "curve.csv", method = "log_linear", volatility_adjustment = "20 bp" }
rates = { model = "hull_white", parameters = { mean_reversion = 0.03, volatility = 0.009 } }
simulation = { scenarios = 256, years = 6, steps_per_year = 1, maturities = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10] }
stresses = { symmetric_adjustment = 0 }
[assets]
equity = { model = "black_scholes", parameters = { volatility = 0.2 }, dividend_yield = 0.02 }
property = { model = "black_scholes", parameters = { volatility = 0.075 } }
bonds = { model = "bond_fund", parameters = { maturity = 10 } }
mix = { model = "constant_mix", holdings = { equity = 0.5, property = 0.2, bonds = 0.3 } }
cppi = { model = "cppi", holdings = { mix = 1 }, parameters = { multiplier = 3, term = 5 } }
[inflation]
model = "jarrow_yildirim"
swaps = "swaps.csv"
parameters = { mean_reversion = 0.05, volatility = 0.007, index_volatility = 0.012 }
"""
YEARS = np.arange(1.0, 31)
MORTALITY = {"law": "gompertz", "level": 0.0018, "age": 40, "growth": 0.085}
MIX = {"equity": 0.5, "property": 0.2, "bonds": 0.3}
LIVES = {"term": 6, "mortality": MORTALITY, "lapse": {"rate": 0.05}}
SAVINGS = LIVES | {"kind": "unit_linked", "premium": 100, "age": 60, "fund": MIX, "management_fee": 0.01}
ANNUITY = SAVINGS | {"kind": "variable_annuity", "guarantees": ["gmab", "gmdb"], "guaranteed": 110}
FLOOR = LIVES | {"kind": "death_floor", "fund": MIX, "unit_fee": 0.01, "premium_rate": 0.0005}
FLOOR |= {"policies": "age,sex,premiums,unit_fund\n60,F,110,100"}
PENSION = {"kind": "indexed_pension", "pension": 10, "age": 60, "term": 6, "mortality": MORTALITY, "indexation": 0.7}
FUND = LIVES | {"kind": "with_profits", "assets": 100, "reserves": 85, "age": 60, "bond_coupon": 0.02}
FUND |= {"allocation": {"bonds": 0.7, "equity": 0.15, "property": 0.1, "cash": 0.05}, "guaranteed_rate": 0.01}
FUND |= {"unrealised_gains": {"equity": 0.15}, "loading": 0.006, "expenses": 0.003, "capitalisation_reserve": 1}
PRODUCTS = {keys["kind"]: keys for keys in (SAVINGS, ANNUITY, FLOOR, PENSION, FUND)}


def market_config(folder, rates=0.025 + 0.0002 * YEARS):
    rows = "".join(f"{year:g},{rate:.17f}\n" for year, rate in zip(YEARS, rates, strict=True))
    (folder / "curve.csv").write_text("maturity,zero_rate\n" + rows)
    (folder / "swaps.csv").write_text("maturity,zero_coupon_rate\n1,0.02\n30,0.02\n")
    return write_config(folder, MARKET)


def calibrated(config, overrides=None):
    return scenarium.calibrate(config, DATE, overrides=overrides)


def tables(keys):
    """`policies` is the text of that file. So is `holdings`, or its `file`."""
    files = {"product": InputFile("product", "product.toml", b"")}
    if "policies" in keys:
        keys, files["policies"] = (
            keys | {"policies": "p.csv"},
            InputFile("policies", "p.csv", keys["policies"].encode()),
        )
    if "holdings" in keys:
        source = keys["holdings"] if isinstance(keys["holdings"], dict) else {"file": keys["holdings"]}
        files["holdings"] = InputFile("holdings", "h.csv", source["file"].encode())
        keys = keys | {"holdings": source | {"file": "h.csv"}}
    settings = validated(KINDS[keys["kind"]], keys, "product.toml")
    return Assumptions(ProductInputs(dt.date.fromisoformat(DATE), settings, files, ()))
