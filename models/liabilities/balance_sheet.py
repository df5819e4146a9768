"""The yearly asset-liability projection of a with-profits fund. All but a mass lapse happens at a year's end."""

import math
from typing import NamedTuple

import numpy as np

from scenarium.models.liabilities import french_rules as rules
from scenarium.models.liabilities.held_bonds import BOOK, RECEIVED, VALUE
from scenarium.models.liabilities.single_holdings import Impairment, Lines, impair, trade_lines
from scenarium.models.numerics import Array, add_multiple, kernel

FLOWS = ("guaranteed_benefits", "discretionary_benefits", "expenses", "shareholders", "assets", "book_gap", "premiums")
_NOMINAL, _COUPON, _BOOK = range(3)


class Opening(NamedTuple):
    bonds: Array  # riskless: nominal, yearly coupon and book value, by years left less 1
    lines: Lines
    cash: float
    profit_reserve: Array  # by vintage, the oldest first
    capitalisation_reserve: float
    last_gap: float  # last year's credited rate less the expected one


class Contracts(NamedTuple):
    """By model point, in increasing order of guaranteed rate; then by year."""

    reserves: Array
    guaranteed: Array
    deaths: Array
    lapses: Array
    expenses: Array  # by year, as a share of the reserves
    loading: float
    mass_lapse: float  # the share that leaves at once
    mass_lapse_year: int  # at whose start
    counts: Array  # of policies
    policy_expenses: Array  # by year, for each policy, in today's money
    premiums: Array  # of the whole model point, at the start of each year
    premium_years: Array


class Management(NamedTuple):
    allocation: Array  # of bonds, and then of each class of lines, by market value; the rest is cash
    profit_share: float  # of the financial balance, by contract
    target_maturity: int
    target_share: float
    target_spread: float
    impairment: Impairment


class Paths(NamedTuple):
    """By scenario, and then by date or by year."""

    prices: Array  # by maturity, from 1
    growth: Array  # by asset; the last is cash
    yields: Array
    held: Array  # the asset file's bonds, if none were sold: by value, received and book
    cpi: Array


@kernel
def bond_value(bonds: Array, prices: Array) -> float:
    value = annuity = 0.0
    for left in range(bonds.shape[1]):
        annuity += prices[left]
        value += bonds[_NOMINAL, left] * prices[left] + bonds[_COUPON, left] * annuity
    return value


@kernel
def age_bonds(bonds: Array) -> tuple[float, float]:
    """The cash received, and the book income: coupons, and a straight-line pull to par."""
    received, income = bonds[_COUPON].sum() + bonds[_NOMINAL, 0], bonds[_COUPON].sum()
    for left in range(bonds.shape[1]):
        pull = (bonds[_NOMINAL, left] - bonds[_BOOK, left]) / (left + 1)
        bonds[_BOOK, left], income = bonds[_BOOK, left] + pull, income + pull
        if left:
            bonds[:, left - 1] = bonds[:, left]
    bonds[:, -1] = 0.0
    return received, income


@kernel
def trade_bonds(bonds: Array, prices: Array, target: float) -> float:
    """Buy the longest bond at par, or sell a slice of every line. Return the gain."""
    value, last = bond_value(bonds, prices), bonds.shape[1] - 1
    if target >= value:
        bonds[_NOMINAL, last] += target - value
        bonds[_BOOK, last] += target - value
        bonds[_COUPON, last] += (target - value) * (1 - prices[last]) / prices[: last + 1].sum()
        return 0.0
    gain = (1 - target / value) * (value - bonds[_BOOK].sum())
    bonds *= target / value
    return float(gain)


@kernel
def _trade_all_bonds(bonds: Array, prices: Array, held: Array, target: float) -> tuple[float, float]:
    """With those of the asset file, which are never bought. Return the gain, and the share of them that is left."""
    value = bond_value(bonds, prices) + held[VALUE]
    if target >= value:
        return trade_bonds(bonds, prices, target - held[VALUE]), 1.0
    gain = (1 - target / value) * (value - bonds[_BOOK].sum() - held[BOOK])
    bonds *= target / value
    return float(gain), float(target / value)


@kernel
def project_balance_sheet(
    paths: Paths,
    deflator: Array,
    opening: Opening,
    contracts: Contracts,
    management: Management,
    lapse_law: rules.DynamicLapse,
) -> tuple[Array, Array]:
    """Flows by (flow, scenario, date), and each model point's deflated benefits and expenses less premiums."""
    flows, by_row = np.zeros((len(FLOWS), len(deflator), deflator.shape[1])), np.zeros(len(contracts.reserves))
    for path in range(len(deflator)):
        flows[:, path], paid = _project(paths, path, opening, contracts, management, lapse_law)
        for date in range(len(paid)):
            add_multiple(by_row, deflator[path, date], paid[date])
    return flows, by_row


@kernel
def _project(
    paths: Paths,
    path: int,
    opening: Opening,
    contracts: Contracts,
    management: Management,
    lapse_law: rules.DynamicLapse,
) -> tuple[Array, Array]:
    prices, growth, yields, unsold = paths.prices[path], paths.growth[path], paths.yields[path], paths.held[path]
    paid = np.zeros((len(prices), len(contracts.reserves)))
    flows, guaranteed, share = np.zeros((len(FLOWS), len(prices))), contracts.guaranteed, management.profit_share
    bonds, cash, kept, first = opening.bonds.copy(), opening.cash, 1.0, opening.lines
    market, book, provided_for = first.market.copy(), first.book.copy(), first.provision.copy()
    lines = Lines(market, book, provided_for, first.year_ends_low.copy(), first.asset, first.starts)
    in_force = np.ones(len(contracts.reserves))
    # `promised` is what the reserves would be with no profit sharing at all.
    reserves, promised, vintages = contracts.reserves.copy(), contracts.reserves.copy(), opening.profit_reserve.copy()
    capitalisation, risk_reserve, debit = opening.capitalisation_reserve, 0.0, 0.0
    # What belongs to no one contract is shared by `weights`: the latest reserves that were not all zero.
    gaps, part, weights = np.full(len(reserves), opening.last_gap), 0.0, reserves.copy()
    bond_books = bonds[_BOOK].sum() + unsold[0, BOOK]
    own_funds = bond_books + book.sum() + cash - reserves.sum() - vintages.sum() - capitalisation
    flows[4, 0] = bond_value(bonds, prices[0]) + unsold[0, VALUE] + market.sum() + cash
    for year in range(len(growth)):
        carried = 0.0  # gains realised at the year's start, which are its income
        if contracts.mass_lapse > 0 and year == contracts.mass_lapse_year and reserves.sum() > 0:
            # The leavers take their reserves, and a slice of every holding is sold to pay them.
            due, assured = contracts.mass_lapse * reserves.sum(), contracts.mass_lapse * promised.sum()
            paid[year] += contracts.mass_lapse * reserves
            flows[0, year], flows[1, year] = flows[0, year] + assured, flows[1, year] + due - assured
            reserves, promised = reserves * (1 - contracts.mass_lapse), promised * (1 - contracts.mass_lapse)
            in_force *= 1 - contracts.mass_lapse
            sold, held = due / max(flows[4, year], due), bond_value(bonds, prices[year]) + kept * unsold[year, VALUE]
            capitalisation, lost = rules.capitalisation_reserve(capitalisation, sold * (held - bond_books))
            carried = lost + sold * (market.sum() - book.sum())
            cash += sold * (held + market.sum()) - due
            bonds, kept, bond_books = bonds * (1 - sold), kept * (1 - sold), bond_books * (1 - sold)
            for amounts in (market, book, provided_for):
                amounts *= 1 - sold
        for point in range(len(reserves)):
            if year < contracts.premium_years[point]:
                premium = in_force[point] * contracts.premiums[point]
                reserves[point], promised[point] = reserves[point] + premium, promised[point] + premium
                flows[6, year], paid[year, point] = flows[6, year] - premium, paid[year, point] - premium
        cash -= flows[6, year]
        date, provisions = year + 1, reserves.sum() + vintages.sum()
        part = provisions / max(bond_books + book.sum() + cash, provisions, 1e-300)

        received, income = age_bonds(bonds)
        received += kept * unsold[date, RECEIVED]
        income += kept * (unsold[date, RECEIVED] + unsold[date, BOOK] - unsold[year, BOOK])
        dividends, retained = 0.0, np.exp(-yields[year])
        for line, asset in enumerate(lines.asset):
            dividends += market[line] * growth[year, asset] * (1 - retained[asset])
            market[line] *= growth[year, asset] * retained[asset]
        income += dividends + cash * (growth[year, -1] - 1) + carried
        cash = cash * growth[year, -1] + received + dividends

        # Those who leave take the guaranteed rate, less the loading, and no share of this year's profit.
        interest, expenses = (reserves * guaranteed).sum(), 0.0
        per_policy = contracts.policy_expenses[year] * paths.cpi[path, date]
        staying, accrual = reserves.copy(), 1 + guaranteed - contracts.loading
        for point in range(len(reserves)):
            lapse = min(max(contracts.lapses[point, year] + rules.dynamic_lapse(gaps[point], lapse_law), 0.0), 1.0)
            stay = (1 - contracts.deaths[point, year]) * (1 - lapse)
            flows[0, date] += (1 - stay) * promised[point] * accrual[point]
            flows[1, date] += (1 - stay) * (reserves[point] - promised[point]) * accrual[point]
            cost = reserves[point] * contracts.expenses[year] + in_force[point] * contracts.counts[point] * per_policy
            paid[date, point], expenses = reserves[point] * (1 - stay) * accrual[point] + cost, expenses + cost
            in_force[point] *= stay
            staying[point], promised[point] = stay * reserves[point], stay * promised[point] * accrual[point]
        flows[2, date], technical = expenses, contracts.loading * reserves.sum() - expenses
        cash -= flows[:3, date].sum()

        total = bond_value(bonds, prices[date]) + kept * unsold[date, VALUE] + market.sum() + cash
        targets = management.allocation * max(total, 0.0)
        gain, left = _trade_all_bonds(bonds, prices[date], kept * unsold[date], targets[0])
        capitalisation, lost = rules.capitalisation_reserve(capitalisation, gain)
        income, cash, kept = income + lost + trade_lines(lines, targets[1:]), total - targets.sum(), kept * left
        bond_books = bonds[_BOOK].sum() + kept * unsold[date, BOOK]
        income -= impair(lines, management.impairment)
        provided = rules.risk_reserve(risk_reserve, book.sum() - market.sum())
        income, risk_reserve = income - (provided - risk_reserve), provided

        long_rate = math.pow(prices[date, management.target_maturity - 1], -1 / management.target_maturity) - 1
        expected = management.target_share * long_rate + management.target_spread
        wanted = (staying * np.maximum(expected + contracts.loading - guaranteed, 0.0)).sum()
        lacking, unrealised = wanted - vintages.sum() - (share * part * income - interest), market.sum() - book.sum()
        if wanted > vintages.sum() and lacking > 0 and unrealised > 0 and part > 0:
            realised = min(lacking / (share * part), unrealised)
            book += (market - book) * realised / unrealised
            provided_for *= 1 - realised / unrealised
            income += realised
        legal, debit = rules.legal_profit_sharing(part * income, technical, interest, debit)
        shared = max(legal, share * part * income - interest)
        released = rules.release_profit_reserve(vintages, shared, wanted)
        credited = np.maximum(rules.common_rate(staying, guaranteed, released), guaranteed) - contracts.loading
        reserves, gaps = staying * (1 + credited), credited - expected
        weights = reserves if reserves.sum() > 0 else weights
        if staying.sum() <= 0:  # the last to leave take what is released
            flows[1, date], cash = flows[1, date] + released, cash - released
            paid[date] += released * weights / max(weights.sum(), 1e-300)

        flows[3, date] = income + technical - interest - shared
        cash -= flows[3, date]
        flows[4, date] = targets.sum() + cash
        owed = reserves.sum() + vintages.sum() + capitalisation + risk_reserve + own_funds
        flows[5, date] = bond_books + book.sum() + cash - owed

    unrealised = flows[4, -1] - (bond_books + book.sum() + cash)
    final = reserves.sum() + vintages.sum() + share * part * max(unrealised, 0.0)
    flows[0, -1] += promised.sum()
    flows[1, -1] += final - promised.sum()
    flows[3, -1] += flows[4, -1] - final
    paid[-1] += final * weights / max(weights.sum(), 1e-300)
    return flows, paid
