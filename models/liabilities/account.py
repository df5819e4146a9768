"""The unit account behind savings and variable annuities, step by step."""

import math
from typing import NamedTuple

import numpy as np

from scenarium.models.numerics import Array, inlined, kernel

FLOWS = ("account", "gmdb", "gmwb", "fees", "guarantee_fees", "funds", "final_guarantee", "in_force", "moneyness")


class Base(NamedTuple):
    """How a guarantee grows: the greater of a roll-up and a ratchet."""

    roll_up: float = 1.0  # growth a step
    ratchet_every: int = 0  # steps; 0 for none
    ratchet_step: float = 0.0  # 0 locks in the account itself
    ratchet_cap: float = math.inf


class Terms(NamedTuple):
    """Fees are the shares that are left after a step."""

    account: float
    guaranteed: float
    after_fee: float
    after_guarantee_fee: float
    surrender_charge: float
    step: float
    mass_lapse: float
    mass_lapse_step: int
    lapse_slope: float  # the base rate is multiplied by clip(slope (account / guarantee - pivot), floor, cap)
    lapse_pivot: float
    lapse_floor: float
    lapse_cap: float


@inlined
def _ratcheted(base: Base, level: float, account: float, first: float, step: int) -> float:
    if base.ratchet_every == 0 or (step + 1) % base.ratchet_every or first <= 0:
        return level
    reached = account / first
    if base.ratchet_step > 0:
        reached = 1 + base.ratchet_step * math.floor((reached - 1) / base.ratchet_step + 1e-12)
    return max(level, first * min(base.ratchet_cap, reached))


@kernel
def project_account(
    growth: Array, deaths: Array, lapses: Array, withdrawals: Array, terms: Terms, living: Base, death: Base
) -> Array:
    """By (flow, scenario, date). `growth` is the fund's, by (scenario, step); `lapses` are yearly rates by step.

    A mass lapse comes at the very start of its step.
    In a step: growth and fees, the guarantees' own growth, deaths, the withdrawal, lapses. A withdrawal is a share of
    the guarantee when the first is made, and lowers both guarantees in the proportion that it lowers the account.
    """
    paths, steps = growth.shape
    flows, steady = np.zeros((len(FLOWS), paths, steps + 1)), 1 - (1 - lapses) ** terms.step
    for path in range(paths):
        account, in_force, withdrawable = terms.account, 1.0, 0.0
        first = rolled = locked = rolled_at_death = locked_at_death = guarantee = terms.guaranteed
        for step in range(steps):
            if step == terms.mass_lapse_step and account > 0:
                flows[0, path, step] += in_force * terms.mass_lapse * account * (1 - terms.surrender_charge)
                flows[4, path, step] += in_force * terms.mass_lapse * account * terms.surrender_charge
                in_force *= 1 - terms.mass_lapse
            account *= growth[path, step]
            fees = account * (1 - terms.after_fee)
            guarantee_fees = (account - fees) * (1 - terms.after_guarantee_fee)
            account -= fees + guarantee_fees
            rolled, rolled_at_death = rolled * living.roll_up, rolled_at_death * death.roll_up
            locked = _ratcheted(living, locked, account, first, step)
            locked_at_death = _ratcheted(death, locked_at_death, account, first, step)

            dying, at_start = in_force * deaths[step], in_force
            paid = dying * account
            flows[1, path, step + 1] = dying * max(max(rolled_at_death, locked_at_death) - account, 0)
            in_force -= dying
            if withdrawals[step] > 0:
                withdrawable = withdrawable or max(rolled, locked)
                due = withdrawals[step] * withdrawable
                taken = min(due, account)
                left = 1 - taken / account if account > 0 else 0.0
                paid, flows[2, path, step + 1] = paid + in_force * taken, in_force * (due - taken)
                account, first, rolled, locked = account - taken, first * left, rolled * left, locked * left
                rolled_at_death, locked_at_death = rolled_at_death * left, locked_at_death * left
            guarantee, lapse = max(rolled, locked), steady[step]
            moneyness = account / guarantee if guarantee > 0 else 0.0
            if terms.lapse_slope != 0:
                factor = min(
                    max(terms.lapse_slope * (moneyness - terms.lapse_pivot), terms.lapse_floor), terms.lapse_cap
                )
                lapse = 1 - (1 - min(lapses[step] * factor, 1.0)) ** terms.step
            leaving = in_force * lapse if account > 0 else 0.0
            in_force -= leaving

            flows[0, path, step + 1] = paid + leaving * account * (1 - terms.surrender_charge)
            flows[3, path, step + 1] = at_start * fees
            flows[4, path, step + 1] = at_start * guarantee_fees + leaving * account * terms.surrender_charge
            flows[5, path, step + 1], flows[7, path, step + 1] = in_force * account, in_force
            flows[8, path, step + 1] = moneyness
        flows[0, path, steps] += in_force * account
        flows[6, path, steps] = in_force * guarantee
    return flows
