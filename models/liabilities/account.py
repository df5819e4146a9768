"""The unit accounts behind savings and variable annuities, step by step."""

import math
from typing import NamedTuple

import numpy as np

from scenarium.models.liabilities.account_points import Points
from scenarium.models.numerics import Array, Indices, inlined, kernel

FLOWS = (
    *("account", "gmab", "gmdb", "gmib", "gmwb", "premiums", "expenses", "fees", "guarantee_fees"),
    *("funds", "in_force", "moneyness"),
)
_PAID, _GMAB, _GMDB, _GMIB, _GMWB, _PREMIUMS, _EXPENSES, _FEES, _GUARANTEE_FEES, _FUNDS, _IN_FORCE, _MONEYNESS = range(
    len(FLOWS)
)
# What a point remembers on each path. The five levels of its guarantees come last.
_ACCOUNT, _STAYING, _WITHDRAWABLE, _FIRST, _ROLLED, _LOCKED, _ROLLED_AT_DEATH, _LOCKED_AT_DEATH = range(8)
# Each point's deflated sums, on each path.
BENEFITS, CLAIMS, CHARGES, COSTS = range(4)


class Base(NamedTuple):
    """How a guarantee grows: the greater of a roll-up and a ratchet."""

    roll_up: float = 1.0  # growth a step
    ratchet_every: int = 0  # steps; 0 for none
    ratchet_step: float = 0.0  # 0 locks in the account itself
    ratchet_cap: float = math.inf


class Cover(NamedTuple):
    """The guarantees that are given, besides any withdrawals."""

    gmab: bool = False
    gmdb: bool = False
    gmib: bool = False
    annuity_ratio: float = 1.0  # the annuity's value for each unit of guarantee, unless it has a rate
    annuity_rate: float = 0.0
    exercise_every: int = 0  # steps; 0 where the GMIB is taken only at the term
    first_exercise: int = 0  # step
    exercise_threshold: float = 1.0  # of the annuity's value over the account
    exercise_rate: float = 1.0


class Terms(NamedTuple):
    """Fees on the account are the shares that are left after a step."""

    entry_fee: float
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


class Contract(NamedTuple):
    """What all the policies of a product share."""

    terms: Terms
    living: Base
    death: Base
    cover: Cover
    withdrawals: Array  # by step
    after_fund_fees: Array  # by asset


class Market(NamedTuple):
    growth: Array  # by (step, asset, path)
    deflator: Array  # by (date, path), as are prices
    prices: Array
    bonds: Array  # by (path, date, maturity)
    annuity_bonds: Indices  # the maturities of 1, 2, ... years among them


@inlined
def _ratchet(base: Base, levels: Array, state: Array, step: int) -> None:
    if base.ratchet_every and (step + 1) % base.ratchet_every == 0:
        for path in range(len(levels)):
            first = state[_FIRST, path]
            if first > 0:
                reached = state[_ACCOUNT, path] / first
                if base.ratchet_step > 0:
                    reached = 1 + base.ratchet_step * np.floor((reached - 1) / base.ratchet_step + 1e-12)
                levels[path] = max(levels[path], first * min(base.ratchet_cap, reached))


@inlined
def _annuity_value(annuity: Array, cover: Cover, market: Market, path: int, date: int) -> float:
    """For each unit of guarantee. `annuity` is the share of annuitants who live to each payment."""
    ratio = 0.0 if len(annuity) else cover.annuity_ratio
    for year in range(len(annuity)):
        ratio += market.bonds[path, date, market.annuity_bonds[year]] * (cover.annuity_rate * annuity[year])
    return ratio


@kernel
def _exercise(flows: Array, sums: Array, state: Array, date: int, alive: Array, cover: Cover, market: Market) -> None:
    """Before the term, some give up the account and every other guarantee for the annuity. `alive` starts now."""
    annuity, deflator = alive[1 : len(market.annuity_bonds) + 1] / max(alive[0], 1e-300), market.deflator[date]
    for path in range(state.shape[1]):
        account, guarantee = state[_ACCOUNT, path], max(state[_ROLLED, path], state[_LOCKED, path])
        worth = guarantee * _annuity_value(annuity, cover, market, path, date)
        if worth > cover.exercise_threshold * account:
            leaving = state[_STAYING, path] * cover.exercise_rate
            flows[_PAID, path] += leaving * account
            flows[_GMIB, path] += leaving * (worth - account)
            sums[BENEFITS, path] += leaving * account * deflator[path]
            sums[CLAIMS, path] += leaving * (worth - account) * deflator[path]
            state[_STAYING, path] -= leaving


@kernel
def _mature(
    flows: Array, sums: Array, state: Array, share: float, date: int, annuity: Array, cover: Cover, market: Market
) -> None:
    """With both guarantees, the holder takes the better of the capital and the annuity."""
    deflator = market.deflator[date]
    for path in range(state.shape[1]):
        leaving, ratio = state[_STAYING, path] * share, _annuity_value(annuity, cover, market, path, date)
        paid, guarantee = leaving * state[_ACCOUNT, path], leaving * max(state[_ROLLED, path], state[_LOCKED, path])
        capital = max(guarantee - paid, 0.0) if cover.gmab else 0.0
        income = max(guarantee * ratio - paid - capital, 0.0) if cover.gmib else 0.0
        flows[_PAID, path] += paid
        flows[_GMAB, path] += capital
        flows[_GMIB, path] += income
        sums[BENEFITS, path] += paid * deflator[path]
        sums[CLAIMS, path] += (capital + income) * deflator[path]
        state[_STAYING, path] -= leaving


@kernel
def _lapse_at_once(flows: Array, sums: Array, state: Array, terms: Terms, deflator: Array) -> None:
    for path in range(state.shape[1]):
        if state[_ACCOUNT, path] > 0:
            taken = state[_STAYING, path] * terms.mass_lapse * state[_ACCOUNT, path]
            flows[_PAID, path] += taken * (1 - terms.surrender_charge)
            flows[_GUARANTEE_FEES, path] += taken * terms.surrender_charge
            sums[BENEFITS, path] += taken * (1 - terms.surrender_charge) * deflator[path]
            sums[CHARGES, path] += taken * terms.surrender_charge * deflator[path]
            state[_STAYING, path] *= 1 - terms.mass_lapse


@kernel
def _pay_in(flows: Array, sums: Array, state: Array, premium: float, entry_fee: float, deflator: Array) -> None:
    for path in range(state.shape[1]):
        paid = state[_STAYING, path] * premium
        flows[_PREMIUMS, path] -= paid
        flows[_FEES, path] += paid * entry_fee
        sums[BENEFITS, path] -= paid * deflator[path]
        sums[CHARGES, path] += paid * entry_fee * deflator[path]
        state[_ACCOUNT, path] += premium * (1 - entry_fee)
        state[_WITHDRAWABLE, path] += premium if state[_WITHDRAWABLE, path] > 0 else 0.0
        for level in range(_FIRST, len(state)):
            state[level, path] += premium


@kernel
def _withdraw(flows: Array, sums: Array, state: Array, paid: Array, rate: float, deflator: Array) -> None:
    """A share of the guarantee when the first is made. It lowers the guarantees as it lowers the account."""
    for path in range(state.shape[1]):
        if state[_WITHDRAWABLE, path] == 0:
            state[_WITHDRAWABLE, path] = max(state[_ROLLED, path], state[_LOCKED, path])
        account, in_force, due = state[_ACCOUNT, path], state[_STAYING, path], rate * state[_WITHDRAWABLE, path]
        taken = min(due, account)
        left = 1 - taken / account if account > 0 else 0.0
        paid[path] += in_force * taken
        flows[_GMWB, path] += in_force * (due - taken)
        sums[CLAIMS, path] += in_force * (due - taken) * deflator[path]
        state[_ACCOUNT, path] = account - taken
        for level in range(_FIRST, len(state)):
            state[level, path] *= left


@kernel
def project_accounts(points: Points, contract: Contract, market: Market, costs: Array) -> tuple[Array, Array]:
    """Flows by (date, flow, path), and deflated sums over the paths by (point, kind).

    On a date: maturities, early annuities, a mass lapse, the premium. In the step from it: growth, expenses and fees,
    the guarantees' own growth, deaths, the withdrawal, lapses. Each is a short loop over the paths, which the compiler
    can vectorise.
    """
    terms, living, death, cover, growth = contract.terms, contract.living, contract.death, contract.cover, market.growth
    steps, assets, paths = growth.shape
    flows, by_point = np.zeros((steps + 1, len(FLOWS), paths)), np.empty((len(points.ends), COSTS + 1))
    state, sums = np.empty((_LOCKED_AT_DEATH + 1, paths)), np.empty((COSTS + 1, paths))
    mixed, paid, charges, lapse = np.empty(paths), np.empty(paths), np.empty(paths), np.empty(paths)
    account, in_force, rolled, locked = state[_ACCOUNT], state[_STAYING], state[_ROLLED], state[_LOCKED]
    rolled_at_death, locked_at_death = state[_ROLLED_AT_DEATH], state[_LOCKED_AT_DEATH]
    benefits, claims, income, spent = sums[BENEFITS], sums[CLAIMS], sums[CHARGES], sums[COSTS]
    for point in range(len(points.ends)):
        opening, guaranteed, on_death, first = points.amounts[point]
        account[:], in_force[:], state[_WITHDRAWABLE], state[_FIRST], sums[:] = opening, 1.0, 0.0, first, 0.0
        rolled[:], locked[:], rolled_at_death[:], locked_at_death[:] = guaranteed, guaranteed, on_death, on_death
        for step in range(points.ends[point] + 1):
            maturing, premium, policies, dying_rate, steady, yearly_lapses = points.schedules[point, step]
            if maturing > 0:
                _mature(flows[step], sums, state, maturing, step, points.annuities[point], cover, market)
            if step == points.ends[point]:
                break
            if cover.exercise_every and step >= cover.first_exercise and step % cover.exercise_every == 0:
                alive = points.survival[point, step // cover.exercise_every :]
                _exercise(flows[step], sums, state, step, alive, cover, market)
            if step == terms.mass_lapse_step and terms.mass_lapse > 0:
                _lapse_at_once(flows[step], sums, state, terms, market.deflator[step])
            if premium > 0:
                _pay_in(flows[step], sums, state, premium, terms.entry_fee, market.deflator[step])

            out, deflator = flows[step + 1], market.deflator[step + 1]
            mixed[:] = 0.0
            for asset in range(assets):
                share, grown = points.shares[point, asset] * contract.after_fund_fees[asset], growth[step, asset]
                for path in range(paths):
                    mixed[path] += share * grown[path]
            if costs[0, step] > 0 or costs[1, step] > 0:
                on_account, fixed, prices = costs[0, step], costs[1, step] * policies, market.prices[step + 1]
                for path in range(paths):
                    cost = in_force[path] * (on_account * account[path] * mixed[path] + fixed * prices[path])
                    out[_EXPENSES, path] += cost
                    spent[path] += cost * deflator[path]
            for path in range(paths):
                worth = account[path] * mixed[path]
                fees = worth * (1 - terms.after_fee)
                guarantee_fees = (worth - fees) * (1 - terms.after_guarantee_fee)
                account[path], charges[path] = worth - (fees + guarantee_fees), in_force[path] * guarantee_fees
                mixed[path] = in_force[path] * fees
            for path in range(paths):
                out[_FEES, path] += mixed[path]
                income[path] += mixed[path] * deflator[path]
            for path in range(paths):
                rolled[path] *= living.roll_up
                rolled_at_death[path] *= death.roll_up
            _ratchet(living, locked, state, step)
            _ratchet(death, locked_at_death, state, step)

            for path in range(paths if cover.gmdb else 0):
                shortfall = max(max(rolled_at_death[path], locked_at_death[path]) - account[path], 0.0)
                out[_GMDB, path] += in_force[path] * dying_rate * shortfall
                claims[path] += in_force[path] * dying_rate * shortfall * deflator[path]
            for path in range(paths):
                dying = in_force[path] * dying_rate
                paid[path], in_force[path] = dying * account[path], in_force[path] - dying
            if contract.withdrawals[step] > 0:
                _withdraw(out, sums, state, paid, contract.withdrawals[step], deflator)

            for path in range(paths):
                guarantee = max(rolled[path], locked[path])
                mixed[path], lapse[path] = account[path] / guarantee if guarantee > 0 else 0.0, steady
            for path in range(paths if terms.lapse_slope != 0 else 0):
                factor = terms.lapse_slope * (mixed[path] - terms.lapse_pivot)
                kept = 1 - min(yearly_lapses * min(max(factor, terms.lapse_floor), terms.lapse_cap), 1.0)
                lapse[path] = 1 - (kept if terms.step == 1 else kept**terms.step)
            for path in range(paths):
                leaving = in_force[path] * lapse[path] if account[path] > 0 else 0.0
                in_force[path] -= leaving
                paid[path] += leaving * account[path] * (1 - terms.surrender_charge)
                charges[path] += leaving * account[path] * terms.surrender_charge

            for path in range(paths):
                out[_PAID, path] += paid[path]
                benefits[path] += paid[path] * deflator[path]
            for path in range(paths):
                out[_GUARANTEE_FEES, path] += charges[path]
                income[path] += charges[path] * deflator[path]
            for path in range(paths):
                out[_FUNDS, path] += in_force[path] * account[path]
            for path in range(paths):  # weighted by the guarantee
                out[_IN_FORCE, path] += guaranteed * in_force[path]
                out[_MONEYNESS, path] += guaranteed * mixed[path]
        for kind in range(len(sums)):
            by_point[point, kind] = sums[kind].sum()
    return flows, by_point
