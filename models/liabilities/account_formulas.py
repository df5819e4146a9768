"""The guarantees of accounts as puts on their fund."""

import numpy as np

from scenarium.models.liabilities.account import Base, Contract
from scenarium.models.liabilities.account_points import DEATHS, LAPSES, MATURING, Book
from scenarium.models.liabilities.denomination import Denomination
from scenarium.models.liabilities.log_normal import constant_rate_and_volatility, fund_puts
from scenarium.models.liabilities.stepped_ratchet import ratchet_gains
from scenarium.models.numerics import Array
from scenarium.models.simulation.economy import Economy

_MOST_MIXES = 32  # each needs its own variances


def guarantees_as_puts(
    economy: Economy, written: Denomination, assets: tuple[str, ...], book: Book, contract: Contract
) -> dict[str, float] | None:
    """GMAB and GMDB of single premiums, where the fund is log-normal and nothing else depends on the path.

    One with a ratchet is left out unless the stepped ratchet's formula holds.
    """
    terms, living, death = contract.terms, contract.living, contract.death
    is_given_up = contract.cover.exercise_every and (contract.cover.gmab or contract.cover.gmdb)
    if is_given_up or terms.lapse_slope or contract.withdrawals.any():
        return None
    if not book.is_small or len(mixes := np.unique(book.rows.shares, axis=0)) > _MOST_MIXES:
        return None
    points, steps, known = next(book.parts()), np.arange(1, book.grid.steps + 1), np.zeros(2)
    for mix in mixes:
        held = (book.rows.shares == mix).all(axis=1)
        amounts, schedules = np.maximum(points.amounts[held], 1e-100), points.schedules[held]
        after_fees = mix @ contract.after_fund_fees * terms.after_fee * terms.after_guarantee_fee
        worth, shares, times = (
            amounts[:, :1] * after_fees**steps,
            dict(zip(assets, mix, strict=True)),
            book.grid.times[1:],
        )
        strikes = np.array([amounts[:, 1:2] * living.roll_up**steps, amounts[:, 2:3] * death.roll_up**steps])
        puts = fund_puts(economy, written, shares, times, worth, strikes)
        if puts is None:
            return None
        maturing, deaths = schedules[:, :, MATURING], schedules[:, :-1, DEATHS]
        can_lapse = points.amounts[held, :1] > 0  # nobody lapses an empty account
        entering = (1 - maturing[:, :-1]) * (1 - terms.mass_lapse * can_lapse * (steps == terms.mass_lapse_step + 1))
        surviving = (1 - deaths) * (1 - schedules[:, :-1, LAPSES] * can_lapse)
        at_end = np.cumprod(entering * surviving, axis=1)
        at_start = entering * np.column_stack([np.ones(len(at_end)), at_end[:, :-1]])
        at_once = maturing[:, 0] @ np.maximum(amounts[:, 1] - amounts[:, 0], 0)
        known[0] += at_once
        paying = at_end * maturing[:, 1:], at_start * deaths
        for kind, base in enumerate((living, death)):
            known[kind] += (puts[kind] * paying[kind]).sum()
            if base.ratchet_every:
                market = constant_rate_and_volatility(economy, written, shares, times)
                known[kind] += _of_ratchet(base, market, after_fees, amounts, strikes[kind], paying[kind], times)
    return {name: float(value) for name, value in zip(("gmab", "gmdb"), known, strict=True) if not np.isnan(value)}


def _of_ratchet(
    base: Base,
    market: tuple[float, float] | None,
    after_fees: float,
    amounts: Array,
    strikes: Array,
    paying: Array,
    times: Array,
) -> float:
    """NaN where the formula does not hold, as for a guarantee that is paid between the ratchet's dates."""
    seen = np.arange(1, len(times) + 1) % base.ratchet_every == 0
    if market is None or not base.ratchet_step or paying[:, ~seen].any():
        return np.nan
    rate, volatility = market
    growth = rate + np.log(after_fees) / times[0]
    gains = ratchet_gains(base, amounts[:, :1], amounts[:, 3:], strikes[:, seen], times[seen], growth, volatility)
    return np.nan if gains is None else float((gains * paying[:, seen] * np.exp(-rate * times[seen])).sum())
