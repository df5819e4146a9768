"""Options on coupon bonds when one normal variable moves every zero-coupon bond."""

import numpy as np
from scipy.special import ndtr

from scenarium.models.numerics import Array

# Beyond this many standard deviations an option is certain to be exercised, or not to be.
_CERTAIN = 40.0


def exercise_boundary(values: Array, slopes: Array) -> Array:
    """The z at which the sum of values x exp(-slopes z) over the last axis is 1.

    Coupons are negative when the strike is. They then join the 1 on the other side, and the log of the ratio of the
    two sides falls steadily in z, which suits Newton's method.
    """
    boundary, steepest = np.zeros(values.shape[:-1]), np.abs(slopes).max(axis=-1)
    limit = np.minimum(_CERTAIN + steepest, 300 / np.maximum(steepest, 1e-9))
    for _ in range(60):
        terms = values * np.exp(-slopes * boundary[..., None])
        gains, losses = np.maximum(terms, 0), np.maximum(-terms, 0)
        received, paid = gains.sum(axis=-1), 1 + losses.sum(axis=-1)
        decline = (gains * slopes).sum(axis=-1) / received - (losses * slopes).sum(axis=-1) / paid
        moved = np.clip(boundary + np.log(received / paid) / np.maximum(decline, 1e-100), -limit, limit)
        settled = np.all(np.abs(moved - boundary) < 1e-9)
        boundary = moved
        if settled:
            break
    return boundary


def coupon_bond_option(forwards: Array, deviations: Array, sign: Array) -> Array:
    """The forward price of a put (sign +1, a payer swaption) or a call, struck at 1.

    `forwards` are the forward values of the bond's cash flows, and `deviations` those of their logs at expiry.
    """
    boundary = exercise_boundary(forwards * np.exp(-(deviations**2) / 2), deviations)
    exercised = ndtr(-sign[..., None] * (boundary[..., None] + deviations))
    return sign * (ndtr(-sign * boundary) - (forwards * exercised).sum(axis=-1))
