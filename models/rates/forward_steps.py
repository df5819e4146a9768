"""The substep of the annual forwards: each deflated bond is a martingale (Glasserman and Zhao), and a forward is the
ratio of two neighbours.

Divisions and roots take most of the time. None can be traded for a product: stored runs replay to the last bit.
"""

import math
from typing import NamedTuple

import numpy as np

from scenarium.models.numerics import Array, inlined, kernel

# A substep's standard deviation is held to these shares of a forward plus the shift, and of a deflated bond. They bind
# only where volatility has exploded, and there keep a step from jumping below the shift. Bonds stay martingales.
_WIDEST_STEP, _WIDEST_BOND_STEP = 0.25, 0.4
# The root of a variance lies under its tangent at this deviation. While the tangent is clear of the bond's limit, by
# more than any rounding, no root is taken.
_TANGENT_AT, _CLEARANCE = 0.3, 0.001

# Rows of the work array, by path. One array with rows of a fixed length lets the compiler see that they do not overlap.
# The last are the bond's exposure to each factor, and then each factor's shock.
_LOCAL, _VARIANCE, _BEFORE, _LAST_SHOCK, _EXPOSURES = range(5)
_PATHS_AT_ONCE = 256
_ROW = _PATHS_AT_ONCE + 8  # rows a whole number of pages apart would stall each other in the cache


class ForwardDynamics(NamedTuple):
    """Loadings are for one substep, so they hold the square root of its length."""

    growth: Array  # G today
    shift: float
    elasticity: float  # 1 without a smile
    loadings: Array  # by (substep, forward, factor): normal volatility at today's level
    volatility_loadings: Array  # by (substep, forward, 2), on the first and the last driver; empty without a smile


@kernel
def advance(
    dynamics: ForwardDynamics,
    factors: tuple[int, ...],
    shocks: Array,
    start: int,
    stop: int,
    per_year: int,
    count: int,
    ratios: Array,
    multipliers: Array,
    current: Array,
) -> None:
    """From one step of the grid to another. A tuple's length is known when compiling, so loops on `factors` unroll."""
    growth, loadings = dynamics.growth, dynamics.loadings
    work = np.empty((_EXPOSURES + 2 * len(factors), _ROW))
    for low in range(0, ratios.shape[1], _PATHS_AT_ONCE):
        high = min(low + _PATHS_AT_ONCE, ratios.shape[1])
        for substep in range(start * count, stop * count):
            year = substep // (per_year * count)
            _copy(shocks[-1, substep, low:high], work[_LAST_SHOCK])
            for factor in range(len(factors)):
                _copy(shocks[factor, substep, low:high], work[_EXPOSURES + len(factors) + factor])
            for forward in range(year, len(growth)):
                ratio, loading = ratios[forward, low:high], loadings[substep, forward]
                if forward <= year + 1:
                    _start_bond(work, factors)
                today, per_loading = growth[forward], 1 / (_length(loading) + 1e-300)
                if len(dynamics.volatility_loadings):
                    multiplier, wobble = multipliers[forward, low:high], dynamics.volatility_loadings[substep, forward]
                    is_near = _smile_volatility(
                        work,
                        factors,
                        ratio,
                        today,
                        dynamics.shift,
                        per_loading,
                        dynamics.elasticity,
                        multiplier,
                        wobble,
                    )
                else:
                    is_near = _plain_volatility(work, ratio, today, dynamics.shift, per_loading)
                if is_near:
                    for path in range(len(ratio)):
                        left = max(_WIDEST_BOND_STEP - math.sqrt(work[_VARIANCE, path]), 0.0) * per_loading
                        work[_LOCAL, path] = min(work[_LOCAL, path], left)
                if forward == year:
                    for path in range(len(ratio)):
                        shock, variance = _expose(work, path, factors, loading)
                        ratio[path] *= _martingale_factor(shock, variance)
                else:
                    for path in range(len(ratio)):
                        shock, variance = _expose(work, path, factors, loading)
                        inverse = (4 + variance) / ((2 - shock) * (2 - shock))
                        ratio[path] *= inverse / work[_BEFORE, path]
                        work[_BEFORE, path] = inverse
            if (substep + 1) % count == 0:
                step = (substep + 1) // count
                _copy(ratios[step // per_year, low:high], current[step, low:high])


@inlined
def _start_bond(work: Array, factors: tuple[int, ...]) -> None:
    for path in range(_PATHS_AT_ONCE):
        work[_VARIANCE, path], work[_BEFORE, path] = 0.0, 1.0
        for factor in range(len(factors)):
            work[_EXPOSURES + factor, path] = 0.0


@inlined
def _plain_volatility(work: Array, ratio: Array, today: float, shift: float, per_loading: float) -> bool:
    """Set the volatility of ln(1 + forward), for a loading of 1. Returns whether any bond may pass its limit."""
    scale, is_near = min(1 / (today - 1 + shift), _WIDEST_STEP * per_loading), False
    for path in range(len(ratio)):
        work[_LOCAL, path] = local = _above(ratio[path], today, shift) * scale / (today * ratio[path])
        is_near |= _is_near_limit(local, work[_VARIANCE, path], per_loading)
    return is_near


@inlined
def _smile_volatility(
    work: Array,
    factors: tuple[int, ...],
    ratio: Array,
    today: float,
    shift: float,
    per_loading: float,
    elasticity: float,
    multiplier: Array,
    wobble: Array,
) -> bool:
    """The same with an elasticity and a multiplier, which then takes its own step."""
    scale, widest, is_near = 1 / (today - 1 + shift), _WIDEST_STEP * per_loading, False
    shared, own = wobble[0], wobble[1]
    variance, first, last = shared**2 + own**2, _EXPOSURES + len(factors), _LAST_SHOCK
    if elasticity == 0.5:
        for path in range(len(ratio)):
            work[_LOCAL, path] = math.sqrt(_above(ratio[path], today, shift) * scale) * multiplier[path]
            multiplier[path] *= _log_normal_factor(shared * work[first, path] + own * work[last, path], variance)
    else:
        for path in range(len(ratio)):
            work[_LOCAL, path] = _above(ratio[path], today, shift) * scale
        if elasticity != 1.0:
            for path in range(len(ratio)):  # A power is a call, and a loop with one is not vectorised.
                work[_LOCAL, path] **= elasticity
        for path in range(len(ratio)):
            work[_LOCAL, path] *= multiplier[path]
            multiplier[path] *= _log_normal_factor(shared * work[first, path] + own * work[last, path], variance)
    for path in range(len(ratio)):
        local = min(work[_LOCAL, path], _above(ratio[path], today, shift) * widest) / (today * ratio[path])
        work[_LOCAL, path] = local
        is_near |= _is_near_limit(local, work[_VARIANCE, path], per_loading)
    return is_near


@inlined
def _above(ratio: float, today: float, shift: float) -> float:
    """The forward plus the shift. At minus the shift, a forward has no volatility left."""
    return max(today * ratio - 1 + shift, 0.0)


@inlined
def _expose(work: Array, path: int, factors: tuple[int, ...], loading: Array) -> tuple[float, float]:
    """Add one forward to the bond's exposure. Returns the bond's shock and its variance."""
    local, shock, variance = work[_LOCAL, path], -0.0, -0.0  # adding to minus zero compiles to nothing
    for factor in range(len(factors)):
        total = work[_EXPOSURES + factor, path] + loading[factor] * local
        work[_EXPOSURES + factor, path] = total
        shock += total * work[_EXPOSURES + len(factors) + factor, path]
        variance += total * total
    work[_VARIANCE, path] = variance
    return shock, variance


@inlined
def _is_near_limit(local: float, variance: float, per_loading: float) -> bool:
    room = _WIDEST_BOND_STEP - _CLEARANCE - _TANGENT_AT / 2
    return local + variance * (per_loading / (2 * _TANGENT_AT)) > room * per_loading


@inlined
def _martingale_factor(shock: float, variance: float) -> float:
    """Like exp(shock - variance / 2): positive, and of mean exactly 1. It needs no call, so its loop is vectorised."""
    return (2 + shock) * (2 + shock) / (4 + variance)


@inlined
def _log_normal_factor(shock: float, variance: float) -> float:
    """The series of exp(shock - variance / 2) to the fourth order, which is always positive."""
    x = shock - variance / 2
    return 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x / 24)))


@inlined
def _length(vector: Array) -> float:
    total = 0.0
    for index in range(len(vector)):
        total += vector[index] * vector[index]
    return math.sqrt(total)


@inlined
def _copy(source: Array, target: Array) -> None:
    """Assigning to a slice is several times slower, to run and to compile."""
    for path in range(len(source)):
        target[path] = source[path]
