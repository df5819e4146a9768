"""Liabilities that are no feature of balanced sampling: other dates, strikes, charges, mixes and path dependence."""

import numpy as np


def present_values(scenarios):
    """By name, of yearly scenarios of the euro example with bonds of 1 to 20 years."""
    deflator, bonds, cpi = scenarios.deflator, scenarios.zero_coupon_price, scenarios.cpi
    equity, houses = np.moveaxis(scenarios.total_return_index, 2, 0)
    equity_growth, houses_growth = equity[:, 1:] / equity[:, :-1], houses[:, 1:] / houses[:, :-1]
    bond_growth = bonds[:, 1:, 6] / bonds[:, :-1, 7]

    def account(growth):
        return np.cumprod(np.c_[np.ones(len(growth)), growth], axis=1)

    def put(fund, strike, year):
        return deflator[:, year] * np.maximum(strike - fund[:, year], 0)

    def run_off(flows, rate, years):
        return (deflator[:, 1 : years + 1] * flows[:, :years] * rate * (1 - rate) ** np.arange(years)).sum(axis=1)

    shares = account(0.99 * equity_growth)
    fund = account(0.992 * (0.6 * equity_growth + 0.1 * houses_growth + 0.3 * bond_growth))
    rate = bonds[:, :, 9] ** -0.1 - 1
    book_yield = np.cumsum(rate, axis=1) / np.arange(1, rate.shape[1] + 1)
    cautious = account(0.995 * (0.25 * equity_growth + 0.15 * houses_growth + 0.6 * bond_growth))
    left = np.maximum(shares * (1 - 0.05 * np.cumsum(np.c_[np.zeros(len(shares)), 1 / shares[:, 1:]], axis=1)), 0)
    return {
        "Maturity guarantee, 18 years": put(fund, 1.01**18, 18),
        "Death floor, 40 years": run_off(np.maximum(1 - shares[:, 1:], 0), 0.04, 40),
        "Ratchet, 22 years": put(fund, fund[:, :23].max(axis=1), 22),
        "Regular premiums, 27 years": put(shares * np.cumsum(1 / shares, axis=1), 28.0, 27),
        "Regular premiums in a mixed fund, 16 years": put(fund * np.cumsum(1 / fund, axis=1), 17 * 1.08, 16),
        "Annuity option, 23 years": deflator[:, 23] * fund[:, 23] * np.maximum(bonds[:, 23, :20].sum(1) / 15 - 1, 0),
        "Cliquet, 12 years": deflator[:, 12] * np.clip(1 + 0.5 * (equity_growth[:, :12] - 1), 1, 1.08).prod(axis=1),
        "Profit sharing, 40 years": run_off(account(1 + np.maximum(0.85 * book_yield, 0.015))[:, 1:], 0.06, 40),
        "Capped indexed pension, 45 years": run_off(
            account(np.clip(cpi[:, 1:] / cpi[:, :-1], 1, 1.04))[:, 1:], 0.05, 45
        ),
        # The features were chosen with the liabilities above in view, and without those below.
        "Withdrawal guarantee, 20 years": (deflator * np.maximum(0.05 - left, 0))[:, 1:21].sum(axis=1),
        "Cautious fund with a real floor, 14 years": put(cautious, 0.9 * cpi[:, 14], 14),
        "Rising premiums, 33 years": put(fund * np.cumsum(1.03 ** np.arange(51) / fund, axis=1), 70.0, 33),
        "Surrender as rates rise, 25 years": run_off(np.maximum(rate - book_yield - 0.005, 0)[:, 1:], 0.08, 25),
    }
