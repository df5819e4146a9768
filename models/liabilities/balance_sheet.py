"""The yearly asset-liability projection of a with-profits fund. All but a mass lapse happens at a year's end."""

import math
from typing import NamedTuple

import numpy as np

from scenarium.models.liabilities import french_rules as rules
from scenarium.models.numerics import Array, add_multiple, kernel

FLOWS = ("guaranteed_benefits", "discretionary_benefits", "expenses", "shareholders", "assets", "book_gap")
_NOMINAL, _COUPON, _BOOK = range(3)


class Opening(NamedTuple):
    bonds: Array  # nominal, yearly coupon and book value, by years left less 1
    market: Array  # of equity and property
    book: Array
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


class Management(NamedTuple):
    allocation: Array  # of bonds, equity and property, by market value; the rest is cash
    profit_share: float  # of the financial balance, by contract
    target_maturity: int
    target_share: float
    target_spread: float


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
def project_balance_sheet(
    prices: Array,
    growth: Array,
    yields: Array,
    deflator: Array,
    opening: Opening,
    contracts: Contracts,
    management: Management,
    lapse_law: rules.DynamicLapse,
) -> tuple[Array, Array]:
    """Flows by (flow, scenario, date), and each model point's deflated benefits and expenses.

    `growth` and `yields` are by (scenario, year, equity or property or cash).
    """
    flows, by_row = np.zeros((len(FLOWS), len(prices), prices.shape[1])), np.zeros(len(contracts.reserves))
    for path in range(len(prices)):
        flows[:, path], paid = _project(
            prices[path], growth[path], yields[path], opening, contracts, management, lapse_law
        )
        for date in range(len(paid)):
            add_multiple(by_row, deflator[path, date], paid[date])
    return flows, by_row


@kernel
def _project(
    prices: Array,
    growth: Array,
    yields: Array,
    opening: Opening,
    contracts: Contracts,
    management: Management,
    lapse_law: rules.DynamicLapse,
) -> tuple[Array, Array]:
    paid = np.zeros((len(prices), len(contracts.reserves)))
    flows, guaranteed, share = np.zeros((len(FLOWS), len(prices))), contracts.guaranteed, management.profit_share
    bonds, market, book, cash = opening.bonds.copy(), opening.market.copy(), opening.book.copy(), opening.cash
    # `promised` is what the reserves would be with no profit sharing at all.
    reserves, promised, vintages = contracts.reserves.copy(), contracts.reserves.copy(), opening.profit_reserve.copy()
    capitalisation, risk_reserve, debit = opening.capitalisation_reserve, 0.0, 0.0
    # What belongs to no one contract is shared by `weights`: the latest reserves that were not all zero.
    gaps, part, weights = np.full(len(reserves), opening.last_gap), 0.0, reserves.copy()
    own_funds = bonds[_BOOK].sum() + book.sum() + cash - reserves.sum() - vintages.sum() - capitalisation
    flows[4, 0] = bond_value(bonds, prices[0]) + market.sum() + cash
    for year in range(len(growth)):
        carried = 0.0  # gains realised at the year's start, which are its income
        if contracts.mass_lapse > 0 and year == contracts.mass_lapse_year and reserves.sum() > 0:
            # The leavers take their reserves, and a slice of every holding is sold to pay them.
            due, assured = contracts.mass_lapse * reserves.sum(), contracts.mass_lapse * promised.sum()
            paid[year] += contracts.mass_lapse * reserves
            flows[0, year], flows[1, year] = flows[0, year] + assured, flows[1, year] + due - assured
            reserves, promised = reserves * (1 - contracts.mass_lapse), promised * (1 - contracts.mass_lapse)
            sold, held = due / max(flows[4, year], due), bond_value(bonds, prices[year])
            capitalisation, lost = rules.capitalisation_reserve(capitalisation, sold * (held - bonds[_BOOK].sum()))
            carried = lost + sold * (market.sum() - book.sum())
            cash += sold * (held + market.sum()) - due
            bonds, market, book = bonds * (1 - sold), market * (1 - sold), book * (1 - sold)
        date, provisions = year + 1, reserves.sum() + vintages.sum()
        part = provisions / max(bonds[_BOOK].sum() + book.sum() + cash, provisions, 1e-300)

        received, income = age_bonds(bonds)
        dividends = (market * growth[year, :2] * (1 - np.exp(-yields[year, :2]))).sum()
        market *= growth[year, :2] * np.exp(-yields[year, :2])
        income += dividends + cash * (growth[year, 2] - 1) + carried
        cash = cash * growth[year, 2] + received + dividends

        # Those who leave take the guaranteed rate, less the loading, and no share of this year's profit.
        interest, expenses = (reserves * guaranteed).sum(), contracts.expenses[year] * reserves.sum()
        technical = contracts.loading * reserves.sum() - expenses
        staying, accrual = reserves.copy(), 1 + guaranteed - contracts.loading
        for point in range(len(reserves)):
            lapse = min(max(contracts.lapses[point, year] + rules.dynamic_lapse(gaps[point], lapse_law), 0.0), 1.0)
            stay = (1 - contracts.deaths[point, year]) * (1 - lapse)
            flows[0, date] += (1 - stay) * promised[point] * accrual[point]
            flows[1, date] += (1 - stay) * (reserves[point] - promised[point]) * accrual[point]
            paid[date, point] = reserves[point] * ((1 - stay) * accrual[point] + contracts.expenses[year])
            staying[point], promised[point] = stay * reserves[point], stay * promised[point] * accrual[point]
        flows[2, date] = expenses
        cash -= flows[:3, date].sum()

        total = bond_value(bonds, prices[date]) + market.sum() + cash
        targets = management.allocation * max(total, 0.0)
        capitalisation, lost = rules.capitalisation_reserve(
            capitalisation, trade_bonds(bonds, prices[date], targets[0])
        )
        income, cash = income + lost, total - targets.sum()
        for asset in range(2):
            book[asset], gain = rules.traded(market[asset], book[asset], targets[asset + 1])
            market[asset], income = targets[asset + 1], income + gain
        provided = rules.risk_reserve(risk_reserve, book.sum() - market.sum())
        income, risk_reserve = income - (provided - risk_reserve), provided

        long_rate = math.pow(prices[date, management.target_maturity - 1], -1 / management.target_maturity) - 1
        expected = management.target_share * long_rate + management.target_spread
        wanted = (staying * np.maximum(expected + contracts.loading - guaranteed, 0.0)).sum()
        lacking, unrealised = wanted - vintages.sum() - (share * part * income - interest), market.sum() - book.sum()
        if wanted > vintages.sum() and lacking > 0 and unrealised > 0 and part > 0:
            realised = min(lacking / (share * part), unrealised)
            book += (market - book) * realised / unrealised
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
        flows[5, date] = bonds[_BOOK].sum() + book.sum() + cash - owed

    unrealised = flows[4, -1] - (bonds[_BOOK].sum() + book.sum() + cash)
    final = reserves.sum() + vintages.sum() + share * part * max(unrealised, 0.0)
    flows[0, -1] += promised.sum()
    flows[1, -1] += final - promised.sum()
    flows[3, -1] += flows[4, -1] - final
    paid[-1] += final * weights / max(weights.sum(), 1e-300)
    return flows, paid
