"""What a model point has at risk in each step, summed from its own rows, and its cash flows on scenarios.

Deaths, lapses and the end of cover do not depend on the scenario, so each row keeps its own. A row's claim is then so
many puts on the growth of its units, at a strike of its own. A model point holds two puts a step in their place, which
have the same total and the same mean, variance and skewness of strikes: a two-point Gauss rule.
"""

import numpy as np

from scenarium.models.liabilities.death_floor import Market, Treaty, shock_in, spend
from scenarium.models.liabilities.decrements import AGES
from scenarium.models.numerics import Array, Indices, inlined, kernel

# The columns of an exposure.
_CERTAIN = 0  # the claims of rows with no units
_EURO, _UNITS = 1, 2  # the funds in force, with units at their first price
_TOP_UP = 3  # the step's rate
_TOPPED_UP = 4  # the share of the units at risk that top-ups bought
_POLICIES = 5  # in force
_PUTS = 6  # a number of puts and their strike, twice; then as much again for what a cap takes back


def columns(treaty: Treaty) -> int:
    return _PUTS + (8 if np.isfinite(treaty.cap) else 4)


@inlined
def _add_puts(sums: Array, step: int, column: int, number: float, strike: float) -> None:
    sums[step, column] += number
    sums[step, column + 1] += number * strike
    sums[step, column + 2] += number * strike * strike
    sums[step, column + 3] += number * strike * strike * strike


@inlined
def _to_two_puts(sums: Array, step: int, column: int) -> None:
    """From the sums of the strikes' powers, in place."""
    number = sums[step, column]
    if number <= 0:
        return
    mean, square, cube = (
        sums[step, column + 1] / number,
        sums[step, column + 2] / number,
        sums[step, column + 3] / number,
    )
    variance, below, above, share_below = square - mean**2, 0.0, 0.0, 1.0
    if variance > 1e-10 * square:  # less is rounding
        lean = (cube - mean**3 - 3 * mean * variance) / (2 * variance)
        far = abs(lean) + np.sqrt(lean**2 + variance)
        below, above = (variance / far, far) if lean > 0 else (far, variance / far)
        share_below = above / (above + below)
    sums[step, column], sums[step, column + 1] = number * share_below, mean - below
    sums[step, column + 2], sums[step, column + 3] = number * (1 - share_below), mean + above


@kernel
def fill_exposures(
    exposures: Array,
    edges: Indices,
    lives: Indices,
    amounts: Array,
    units: Array,
    deaths: Array,
    lapses: Array,
    top_ups: Array,
    treaty: Treaty,
) -> None:
    """`exposures` are by (point, step, column)."""
    points, steps, width = exposures.shape
    sums, capped = np.empty((steps, width)), width > _PUTS + 4
    for point in range(points):
        sums[:] = 0.0
        for row in range(edges[point], edges[point + 1]):
            count, age, duration, floor, euro = amounts[row]
            first = worth = units[row].sum()
            in_force, cap = 1.0, treaty.cap * max(count, 1e-300)
            dying_at = deaths[:, lives[row, 0], lives[row, 1]]
            for step in range(steps):
                elapsed = step * treaty.step + 1e-9
                if age + elapsed >= treaty.last_age or in_force == 0:
                    break
                # Unsigned, which spares each look-up a test for a negative index.
                older, longer = (
                    np.uint64(min(int(age + elapsed), AGES - 1)),
                    np.uint64(min(int(duration + elapsed), AGES - 1)),
                )
                begun, extra, staying = shock_in(treaty, step)
                rate, in_force = min(dying_at[begun, older] + extra, 1.0), in_force * staying
                euro *= treaty.euro_growth
                dying, added = in_force * rate, top_ups[older, longer]
                sums[step, _EURO] += in_force * euro
                sums[step, _POLICIES] += in_force * count
                if worth > 0:
                    sums[step, _UNITS] += in_force * worth
                    sums[step, _TOP_UP] += in_force * worth * added
                    sums[step, _TOPPED_UP] += dying * (worth - first)
                    _add_puts(sums, step, _PUTS, dying * worth, (floor - euro) / worth)
                    if capped:
                        _add_puts(sums, step, _PUTS + 4, dying * worth, (floor - euro - cap) / worth)
                else:
                    sums[step, _CERTAIN] += dying * min(max(floor - euro, 0.0), cap)
                floor += added * (euro + worth)
                euro *= 1 + added
                worth *= 1 + added
                in_force *= (1 - rate) * (1 - lapses[begun, older, longer])
        for step in range(steps):
            sums[step, _TOP_UP] /= max(sums[step, _UNITS], 1e-300)
            sums[step, _TOPPED_UP] /= max(sums[step, _PUTS], 1e-300)
            for column in range(_PUTS, width, 4):
                _to_two_puts(sums, step, column)
            for column in range(width):
                exposures[point, step, column] = sums[step, column]


@kernel
def project_exposures(market: Market, exposures: Array, units: Array, treaty: Treaty) -> tuple[Array, Array]:
    """Claims, premiums and expenses by (date, path), and each point's deflated balance."""
    growth, deflator = market.growth, market.deflator
    steps, assets, paths = growth.shape
    flows, by_point = np.zeros((3, steps + 1, paths)), np.empty(len(exposures))
    # `overpaid` is what top-ups have cost beyond the units' first price, at which the strikes count them.
    price, overpaid, mixed, balance = np.empty(paths), np.empty(paths), np.empty(paths), np.empty(paths)
    held, capped = np.zeros(_PUTS + 8), exposures.shape[2] > _PUTS + 4
    on_funds, on_risk = treaty.on_funds, treaty.on_risk
    for point in range(len(exposures)):
        worth, bought = units[point].sum(), 0.0
        price[:], overpaid[:], balance[:] = 1.0, 0.0, 0.0
        for step in range(steps):
            for column in range(exposures.shape[2]):
                held[column] = exposures[point, step, column]
            certain, euro, in_units, top_up, topped_up, policies, n1, k1, n2, k2, n3, k3, n4, k4 = held
            if certain == 0 and euro == 0 and in_units == 0 and policies == 0:
                break
            mixed[:] = 0.0
            for asset in range(assets):
                if units[point, asset] > 0:
                    share = units[point, asset] / worth
                    for path in range(paths):
                        mixed[path] += share * growth[step, asset, path]
            lift, buying = topped_up / bought if bought != 0 else 0.0, top_up * (1 + bought)
            for path in range(paths):
                grown = price[path] * mixed[path]
                level = grown - lift * overpaid[path]
                claim = certain + n1 * max(k1 - level, 0.0) + n2 * max(k2 - level, 0.0)
                if capped:
                    claim -= n3 * max(k3 - level, 0.0) + n4 * max(k4 - level, 0.0)
                premium = on_funds * (euro + in_units * grown) + on_risk * claim
                flows[0, step + 1, path] += claim
                flows[1, step + 1, path] += premium
                balance[path] += (claim - premium) * deflator[step + 1, path]
                overpaid[path] += buying * (grown - 1)
                price[path] = grown
            spend(flows, balance, market, step, policies, euro, in_units, price)
            bought += buying
        by_point[point] = balance.sum()
    return flows, by_point
