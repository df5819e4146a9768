"""The standard formula's fall in the value of a bond: Delegated Regulation (EU) 2015/35, Articles 176 and 180."""

import re
from typing import Literal

import numpy as np

from scenarium.models.numerics import Array

QualityStep = Literal[0, 1, 2, 3, 4, 5, 6, "unrated", "exempt"]

_BAND = 5  # years of duration
# Per cent at the start of each band, and its slope a year.
_LOSSES: dict[QualityStep, tuple[tuple[float, float], ...]] = {
    0: ((0, 0.9), (4.5, 0.5), (7, 0.5), (9.5, 0.5), (12, 0.5)),
    1: ((0, 1.1), (5.5, 0.6), (8.5, 0.5), (11, 0.5), (13.5, 0.5)),
    2: ((0, 1.4), (7, 0.7), (10.5, 0.5), (13, 0.5), (15.5, 0.5)),
    3: ((0, 2.5), (12.5, 1.5), (20, 1), (25, 1), (30, 0.5)),
    4: ((0, 4.5), (22.5, 2.5), (35, 1.8), (44, 0.5), (46.6, 0.5)),
    5: ((0, 7.5), (37.5, 4.2), (58.5, 0.5), (61, 0.5), (63.5, 0.5)),
    "unrated": ((0, 3), (15, 1.7), (23.5, 1.2), (29.5, 1.2), (35.5, 0.5)),
    "exempt": ((0, 0),) * 5,
}
_LOSSES[6] = _LOSSES[5]
# The scales of S&P, Fitch and Moody's, without their notches.
_STEPS: dict[str, QualityStep] = {"AAA": 0, "AA": 1, "A": 2, "BBB": 3, "BAA": 3, "BB": 4, "BA": 4, "B": 5}
_STEPS |= {"CCC": 6, "CAA": 6, "CC": 6, "CA": 6, "C": 6}


def usual_step(rating: str) -> QualityStep | None:
    """None for a name on no agency's scale."""
    letters = re.fullmatch(r"([ABC][ABCa]{0,2})[+\-\u2212123]?([/-]C[a-zC]*)?", rating)
    return _STEPS.get(letters[1].upper()) if letters else None


def loss(step: QualityStep, duration: Array) -> Array:
    """The share of its value that a bond of this modified duration loses. A band includes its upper end."""
    duration, bands = np.maximum(duration, 1), np.array(_LOSSES[step])
    band = np.minimum(np.ceil(duration / _BAND) - 1, len(bands) - 1).astype(int)
    return np.minimum((bands[band, 0] + bands[band, 1] * (duration - _BAND * band)) / 100, 1)


def modified_duration(maturity: Array, price: Array) -> Array:
    """Of a zero-coupon bond: its maturity over one plus its annual yield."""
    return maturity * price ** (1 / maturity)
