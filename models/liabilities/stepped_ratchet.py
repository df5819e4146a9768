"""What a stepped ratchet adds to a put, under Black-Scholes (Perez, 2009).

Reaching a step lifts the strike from the level below to its own, so each step is worth the difference of two
up-and-in puts with that step as barrier.
"""

import numpy as np
from scipy.special import log_ndtr

from scenarium.models.liabilities.account import Base
from scenarium.models.numerics import Array

# A barrier seen on dates is like one seen always, this many deviations of a period higher (Broadie, Glasserman, Kou).
_BARRIER_SHIFT = 0.5826
_DEVIATIONS = 5  # how far up the steps of a ratchet are followed
_MOST_PUTS = 10_000_000


def up_and_in_put(spot: Array, strike: Array, barrier: Array, times: Array, growth: float, volatility: float) -> Array:
    """Not discounted, for a spot and a strike below the barrier. In logs, as the reflection's weight can overflow."""
    deviation, distance = volatility * np.sqrt(times), np.log(barrier / spot)
    weight, forward = (2 * growth / volatility**2 - 1) * distance, np.log(barrier) + distance + growth * times
    upper = (forward - np.log(strike)) / deviation + deviation / 2
    return np.asarray(
        strike * np.exp(weight + log_ndtr(deviation - upper)) - np.exp(weight + forward + log_ndtr(-upper))
    )


def ratchet_gains(
    base: Base, account: Array, first: Array, strikes: Array, times: Array, growth: float, volatility: float
) -> Array | None:
    """Not discounted, by (point, date); `times` are the ratchet's dates, and `strikes` the guarantee without it.

    None if an account already stands above a step that it has not locked in, or the steps are too many.
    """
    step, gains = base.ratchet_step, np.zeros_like(strikes)
    can_rise = strikes.min(axis=1, keepdims=True) < first * base.ratchet_cap
    if not (rising := (can_rise & (account > 1e-50) & (first > 1e-50))[:, 0]).any():
        return gains
    account, first, strikes = account[rising], first[rising], strikes[rising]
    lowest = np.floor((strikes.min(axis=1, keepdims=True) / first - 1) / step + 1e-9) + 1
    reach = (max(growth, 0) + volatility**2 / 2) * times[-1] + _DEVIATIONS * volatility * np.sqrt(times[-1])
    highest = np.ceil((np.minimum(base.ratchet_cap, account / first * np.exp(reach)) - 1) / step)
    count = int((highest - lowest).max()) + 1
    if (account >= first * (1 + step * lowest)).any() or count * max(strikes.size, 100) > _MOST_PUTS:
        return None
    shift, total = np.exp(_BARRIER_SHIFT * volatility * np.sqrt(times[0])), np.zeros_like(strikes)
    for above in range(count):
        level = 1 + step * (lowest + above)
        new = first * np.minimum(level, base.ratchet_cap)
        old = np.minimum(np.maximum(first * (level - step), strikes), new)
        puts = [up_and_in_put(account, each, first * level * shift, times, growth, volatility) for each in (new, old)]
        total += puts[0] - puts[1]
    # What is locked in on the day of payment is no more than the account, so the first date gains nothing.
    gains[rising, 1:] = total[:, 1:]
    return gains
