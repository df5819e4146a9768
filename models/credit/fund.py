"""What credit does to the bonds of a corporate bond fund."""

import numpy as np

from scenarium.models.assets.funds import CorporateBondFund
from scenarium.models.credit.model import CreditPaths
from scenarium.models.numerics import Array

__all__ = ["CorporateBondFund", "fund_ratios"]


def fund_ratios(paths: CreditPaths, request: int, rating: int, steps: int) -> list[Array]:
    """Over the riskless prices, by (path, step, flow): at the start of each step, and what is left at its end.

    `request` is the first of the fund's two.
    """
    dates = np.arange(steps + 1)
    moved, basis = paths.transitions(dates, [rating])[:, 1:, 0], paths.liquidity_factor(dates)
    bought = paths.price_ratios(request, [rating])[:, :, 0]
    sold = paths.pool_ratios(request + 1, np.ascontiguousarray(moved))
    return [bought, sold * (basis[:, 1:] / basis[:, :-1])[:, :, None]]
