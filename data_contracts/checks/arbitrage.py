"""Static arbitrage among option quotes."""

from itertools import pairwise

import numpy as np
import pandas as pd

from scenarium.data_contracts.checks.rules import Rule, between
from scenarium.models.numerics import Array
from scenarium.models.quotes.formulas import bachelier, black

# What rounding the volatilities to four decimals can cause, in price over the forward and in total variance.
_ROUNDING = 1e-4
_REMEDY = "Compare the quote with its source; no model can fit it and its neighbours at once."


def option_arbitrage(frame: pd.DataFrame, forwards: Array) -> tuple[pd.DataFrame, list[Rule]]:
    strike = frame["moneyness"].to_numpy() / forwards
    variance = (frame["implied_vol"] ** 2 * frame["maturity"]).to_numpy()
    call = black(1.0, strike, np.sqrt(variance), 1.0)[0]
    spread, butterfly, calendar = np.full((3, len(frame)), np.nan)
    smiles = list(frame.groupby("maturity").indices.values())
    for smile in smiles:
        fall, width = -np.diff(call[smile]), np.diff(strike[smile])
        spread[smile[1:]] = np.minimum(fall, width - fall)
        share = width[1:] / (width[1:] + width[:-1])
        butterfly[smile[1:-1]] = share * fall[:-1] - (1 - share) * fall[1:]
    for earlier, later in pairwise(smiles):
        before = np.interp(strike[later], strike[earlier], variance[earlier], left=np.nan, right=np.nan)
        calendar[later] = variance[later] - before
    causes = {
        "spread": "Call spread arbitrage: the call's price rises with the strike, or falls faster than it.",
        "butterfly": "Butterfly arbitrage: the call costs more than the mix of the two beside it.",
        "calendar": "Calendar arbitrage: total variance is lower than at the maturity before.",
    }
    rules = [between("arbitrage", name, -_ROUNDING, None, cause, _REMEDY, "warning") for name, cause in causes.items()]
    return frame.assign(spread=spread, butterfly=butterfly, calendar=calendar), rules


def swaption_arbitrage(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[Rule]]:
    """In each smile, the payer's price must fall with the strike, ever more slowly, and never faster than it."""
    offset = frame["strike_offset"].to_numpy()
    payer = bachelier(0.0, offset, (frame["normal_vol"] * np.sqrt(frame["expiry"])).to_numpy(), 1.0)[0]
    bend = np.full(len(frame), np.nan)
    for smile in frame.groupby(["expiry", "tenor"]).indices.values():
        bend[smile] = np.diff(np.r_[-1, np.diff(payer[smile]) / np.diff(offset[smile]), 0])
    cause = "Arbitrage across strikes: the prices imply a probability of {bend:.1%} around this one."
    return frame.assign(bend=bend), [between("arbitrage", "bend", -0.01, None, cause, _REMEDY, "warning")]
