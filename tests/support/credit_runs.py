"""A short run with two ratings, a state, and funds on them."""

from support.commands import write_config
from support.runs import write_curve

CONFIG = """
correlations = { "equity/credit.corporate" = -0.6, "credit.corporate/credit.state" = 0.4 }
curve = { file = "{date}.csv", ufr = 0.0345 }
rates = { model = "hull_white", parameters = { mean_reversion = 0.03, volatility = 0.01 } }
credit.corporate = { model = "migration", transitions = "transitions.csv", spreads = "spreads.csv" }
credit.state = { model = "cirpp", spreads = "state.csv", parameters = { volatility = 0.05 }, quality_steps = "exempt" }
assets.equity = { model = "black_scholes", parameters = { volatility = 0.2 } }
assets.bonds = { model = "corporate_bond_fund", credit = "corporate", rating = "B", parameters = { maturity = 2 } }
assets.mix = { model = "constant_mix", holdings = { equity = 0.5, bonds = 0.5 } }

[simulation]
scenarios = 512
years = 3
steps_per_year = 4
maturities = [1, 2, 5]
credit_maturities = [1, 2, 5]
sampling = "pseudo"
"""


def write_credit_tables(folder):
    (folder / "transitions.csv").write_text("from,A,B,D\nA,0.9,0.098,0.002\nB,0.1,0.85,0.05\n")
    (folder / "spreads.csv").write_text("rating,maturity,spread\nA,1,0.006\nA,5,0.012\nB,1,0.04\nB,5,0.035\n")
    (folder / "state.csv").write_text("issuer,maturity,spread\nIT,1,0.01\nIT,5,0.015\n")


def credit_config(folder):
    write_curve(folder)
    write_credit_tables(folder)
    return write_config(folder, CONFIG)
