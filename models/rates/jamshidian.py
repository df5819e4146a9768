"""Options on coupon bonds when one normal variable moves every zero-coupon bond."""

import math

import numpy as np

from scenarium.models.numerics import Array, inlined, kernel

# Beyond this many standard deviations an option is certain to be exercised, or not to be.
_CERTAIN = 40.0


def exercise_boundary(values: Array, slopes: Array) -> Array:
    """The z at which the sum of values x exp(-slopes z) over the last axis is 1."""
    return _boundaries(*_as_rows(values, slopes)).reshape(np.broadcast_shapes(values.shape, slopes.shape)[:-1])


def coupon_bond_option(forwards: Array, deviations: Array, sign: Array) -> Array:
    """The forward price of a put (sign +1, a payer swaption) or a call, struck at 1.

    `forwards` are the forward values of the bond's cash flows, and `deviations` those of their logs at expiry.
    """
    shape = np.broadcast_shapes(forwards.shape, deviations.shape)[:-1]
    forwards, deviations = _as_rows(forwards, deviations)
    return _options(forwards, deviations, np.broadcast_to(sign, shape).flatten()).reshape(shape)


def _as_rows(*arrays: Array) -> list[Array]:
    return [np.array(array, order="C").reshape(-1, array.shape[-1]) for array in np.broadcast_arrays(*arrays)]


@kernel
def _boundary(values: Array, slopes: Array, precision: float) -> float:
    """Negative coupons join the 1 on the other side. The log of the two sides' ratio then suits Newton's method."""
    boundary, steepest = 0.0, 1e-9
    for slope in slopes:
        steepest = max(steepest, abs(slope))
    limit = min(_CERTAIN + steepest, 300 / steepest)
    for _ in range(60):
        received, paid, gaining, losing = 0.0, 1.0, 0.0, 0.0
        for flow in range(len(values)):
            if values[flow] != 0:
                term = values[flow] * (math.exp(-slopes[flow] * boundary) if boundary else 1.0)
                gain, loss = max(term, 0.0), max(-term, 0.0)
                received, gaining = received + gain, gaining + gain * slopes[flow]
                paid, losing = paid + loss, losing + loss * slopes[flow]
        step = np.log(received / paid) / max(gaining / received - losing / paid, 1e-100)
        boundary, before = min(max(boundary + step, -limit), limit), boundary
        if not abs(boundary - before) >= precision:
            break
    return boundary


@kernel
def _boundaries(values: Array, slopes: Array) -> Array:
    return np.array([_boundary(values[row], slopes[row], 1e-9) for row in range(len(values))])


@inlined
def _normal(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


@kernel
def _options(forwards: Array, deviations: Array, sign: Array) -> Array:
    prices, values = np.empty(len(forwards)), np.empty(forwards.shape[1])
    for row in range(len(forwards)):
        for flow, forward in enumerate(forwards[row]):
            values[flow] = forward * math.exp(-(deviations[row, flow] ** 2) / 2) if forward else 0.0
        prices[row] = one_option(forwards[row], values, deviations[row], sign[row])
    return prices


@kernel
def one_option(forwards: Array, medians: Array, deviations: Array, sign: float) -> float:
    # Newton's error is the square of its last step, and the price's is the square of that.
    boundary = _boundary(medians, deviations, 1e-3)
    price = _normal(-sign * boundary)
    for flow, forward in enumerate(forwards):
        if forward:
            price -= forward * _normal(-sign * (boundary + deviations[flow]))
    return sign * price
