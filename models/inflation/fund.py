"""What inflation does to the bonds of an indexed bond fund.

A payment at T follows the index of S = T - lag. Its price is the nominal bond's times its mean under that bond's
measure: the index's forward for S, times a convexity for the wait from S to T. The floor is Black's put on that mean.
"""

from dataclasses import dataclass

import numpy as np

from scenarium.models.assets.indexed_bond_fund import IndexedBondFund
from scenarium.models.inflation.jarrow_yildirim import JarrowYildirim
from scenarium.models.inflation.paths import GaussianIndexSimulator
from scenarium.models.numerics import SAME_TIME, Array, panel_quadrature
from scenarium.models.quotes.formulas import black
from scenarium.models.rates.gaussian_paths import affine_bond_prices
from scenarium.models.rates.model import Bonds, RatesPaths
from scenarium.models.scenario_set.scenarios import Grid


def _convexity_and_variance(model: JarrowYildirim, lag: float, starts: Array, fixing: float) -> tuple[Array, Array]:
    """Of the log index of the fixing date, as seen from each start before it."""
    nominal, first = model.nominal, starts.min()
    inner = np.r_[nominal.volatility_breaks, np.arange(np.ceil(first), fixing, 0.5)]
    edges = np.unique(np.r_[starts, inner[(inner > first) & (inner < fixing)], fixing])
    times, weights = panel_quadrature(edges, 4)
    loadings = model.forward_loadings(times, fixing)
    weighted = loadings @ model.driver_correlation * weights[:, None]
    wait = nominal.bond_volatility(times, fixing) - nominal.bond_volatility(times, fixing + lag)
    parts = np.array([(weighted[:, :-2] * wait).sum(axis=1), (weighted * loadings).sum(axis=1)])
    convexity, variance = np.cumsum(parts[:, ::-1], axis=1)[:, ::-1][:, np.searchsorted(times, starts)]
    return convexity, variance


def _moments(model: JarrowYildirim, fund: IndexedBondFund, starts: Array, fixings: Array) -> Array:
    """The two of them, by date and flow. Both are zero for an index that is fixed already."""
    starts, fixings = (each.round(9) for each in np.broadcast_arrays(starts[:, None], fixings))
    found, is_open = np.zeros((2, *fixings.shape)), fixings > starts + SAME_TIME
    is_open[:, :-1] &= fund.lag > 0  # a coupon has no floor
    for fixing in np.unique(fixings[is_open]):
        chosen = is_open & (fixings == fixing)
        found[:, chosen] = _convexity_and_variance(model, fund.lag, starts[chosen], fixing)
    return found


def _with_floor(fund: IndexedBondFund, ratios: Array, variance: Array) -> Array:
    """`ratios` are the flows' mean index ratios, along the last axis. The last flow holds the principal."""
    if fund.floor:
        put = black(ratios[..., -1], fund.floor, np.sqrt(np.maximum(variance[..., -1], 0)), -1.0)[0]
        ratios[..., -1] += put / fund.flows()[1][-1]
    return ratios


def price_today(fund: IndexedBondFund, model: JarrowYildirim) -> float:
    """Of the bond that the fund buys today, for a par of 1."""
    (times, amounts), nominal = fund.flows(), model.nominal.curve
    fixings = times - fund.lag
    convexity, variance = _moments(model, fund, np.zeros(1), fixings[None])[:, 0]
    ahead = np.maximum(fixings, 0)
    past = fund.past_inflation * (np.minimum(fixings, 0) + fund.lag)
    ratios = model.curve.discount(ahead) / nominal.discount(ahead) * np.exp(convexity + past)
    return float(amounts @ (nominal.discount(times) * _with_floor(fund, ratios, variance)))


@dataclass(frozen=True, eq=False)
class _Trade:
    """The purchase at the start of every step, or the sale at its end."""

    bonds: Bonds  # that mature on the fixing dates
    request: int  # for their nominal prices
    real_shift: Array  # of the indexed ones, with the convexity
    real_loadings: Array
    variance: Array


class FundPricer:
    """`requests` are the fund's, of which the last two are for bonds that mature on the fixing dates."""

    def __init__(
        self, fund: IndexedBondFund, model: JarrowYildirim, index: GaussianIndexSimulator, grid: Grid, requests: range
    ) -> None:
        self.fund, self.index, self.grid, self.idle_requests = fund, index, grid, len(requests) - 2
        times = fund.flows()[0]
        fixings = grid.times[:-1, None] + times - fund.lag
        # Steps are counted from a lag before the valuation date.
        self.lag_steps = round(fund.lag * grid.steps_per_year)
        self.fixing_steps = np.arange(grid.steps)[:, None] + np.rint(times * grid.steps_per_year).astype(int)
        both = _moments(model, fund, np.r_[grid.times[:-1], grid.times[1:]], np.vstack([fixings, fixings]))
        self.trades = []
        for bonds, request, moments in zip(fund.bonds(grid)[-2:], requests[-2:], np.split(both, 2, 1), strict=True):
            shift, loadings = index.bond_terms(bonds)
            self.trades.append(_Trade(bonds, request, shift + moments[0], loadings, moments[1]))

    def ratios(self, states: Array, rates: RatesPaths) -> list[Array]:
        """Over the nominal prices, by (path, step, flow): when the bond is bought, and when it is sold."""
        past = np.exp(self.fund.past_inflation * self.grid.step * np.arange(-self.lag_steps, 0))
        simulated = self.index.price_index(states, rates, np.arange(self.grid.steps + 1))
        index = np.hstack([np.tile(past, (len(simulated), 1)), simulated])
        found = []
        for trade in self.trades:
            steps = trade.bonds.steps
            latest = index[:, np.minimum(self.fixing_steps, steps[:, None] + self.lag_steps)]
            real = affine_bond_prices(trade.real_shift, trade.real_loadings, states[:1, steps])
            means = latest / index[:, : self.grid.steps, None] * real / rates.bond_prices(trade.request)
            found.append(_with_floor(self.fund, means, trade.variance))
        return found + [np.ones(1)] * self.idle_requests
