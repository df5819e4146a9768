"""The guarantees of accounts as puts on their fund."""

import numpy as np

from scenarium.models.liabilities.account import Contract
from scenarium.models.liabilities.account_points import DEATHS, LAPSES, MATURING, Book
from scenarium.models.liabilities.denomination import Denomination
from scenarium.models.liabilities.log_normal import fund_puts
from scenarium.models.simulation.economy import Economy

_MOST_MIXES = 32  # each needs its own variances


def guarantees_as_puts(
    economy: Economy, written: Denomination, assets: tuple[str, ...], book: Book, contract: Contract
) -> dict[str, float] | None:
    """GMAB and GMDB of single premiums, where the fund is log-normal and nothing else depends on the path."""
    terms, living, death = contract.terms, contract.living, contract.death
    if living.ratchet_every or death.ratchet_every or terms.lapse_slope or contract.withdrawals.any():
        return None
    if not book.is_small or len(mixes := np.unique(book.rows.shares, axis=0)) > _MOST_MIXES:
        return None
    points, steps, known = next(book.parts()), np.arange(1, book.grid.steps + 1), np.zeros(2)
    for mix in mixes:
        held = (book.rows.shares == mix).all(axis=1)
        amounts, schedules = np.maximum(points.amounts[held], 1e-100), points.schedules[held]
        worth = amounts[:, :1] * (mix @ contract.after_fund_fees * terms.after_fee * terms.after_guarantee_fee) ** steps
        strikes = np.array([amounts[:, 1:2] * living.roll_up**steps, amounts[:, 2:3] * death.roll_up**steps])
        puts = fund_puts(economy, written, dict(zip(assets, mix, strict=True)), book.grid.times[1:], worth, strikes)
        if puts is None:
            return None
        maturing, deaths = schedules[:, :, MATURING], schedules[:, :-1, DEATHS]
        can_lapse = points.amounts[held, :1] > 0  # nobody lapses an empty account
        entering = (1 - maturing[:, :-1]) * (1 - terms.mass_lapse * can_lapse * (steps == terms.mass_lapse_step + 1))
        surviving = (1 - deaths) * (1 - schedules[:, :-1, LAPSES] * can_lapse)
        at_end = np.cumprod(entering * surviving, axis=1)
        at_start = entering * np.column_stack([np.ones(len(at_end)), at_end[:, :-1]])
        at_once = maturing[:, 0] @ np.maximum(amounts[:, 1] - amounts[:, 0], 0)
        known += at_once + (puts[0] * at_end * maturing[:, 1:]).sum(), (puts[1] * at_start * deaths).sum()
    return {"gmab": float(known[0]), "gmdb": float(known[1])}
