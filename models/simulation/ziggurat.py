"""The layers of Marsaglia and Tsang's ziggurat under exp(-x^2 / 2), with the bits of numpy's tables.

Every scenario depends on those bits. So logarithms and exponentials are taken in decimal arithmetic, which is the
same on every platform, and not from the C library, whose last bit is not.
"""

import math
from decimal import Context, Decimal

import numpy as np
from numpy.typing import NDArray

from scenarium.models.numerics import Array

TAIL_START = 3.654152885361009

_LAYERS = 256
_AREA = 0.004928673233974652  # of each layer; the base's includes the tail
_SIZES = 2.0**52  # a draw's size is a whole number below this
# The library that made numpy's tables rounded this layer's height up, from 0.498 of a last bit above the float below.
_ROUNDED_UP = 38


def layers() -> tuple[Array, NDArray[np.int64], Array]:
    """By layer: the width of one unit of size, the size below which a draw is under the curve, and the height.

    Layer 0 is the base. The others run from the narrowest, at the top, to the widest.
    """
    edges, heights = _corners()
    inner = np.r_[TAIL_START, 0.0, edges[1:-1]]
    return edges / _SIZES, np.rint(inner / edges * _SIZES).astype(np.int64), heights


def _corners() -> tuple[Array, Array]:
    """From the tail up: each layer is as thick as gives it the common area, which sets the edge of the next."""
    digits = Context(prec=22, traps=[])
    edges, heights, edge = np.empty(_LAYERS), np.ones(_LAYERS), TAIL_START
    for layer in range(_LAYERS - 1, 0, -1):
        height = float(digits.exp(Decimal.from_float(-edge * edge / 2)))
        if layer == _ROUNDED_UP:
            height = math.nextafter(height, 1)
        edges[layer], heights[layer] = edge, height
        if layer > 1:
            edge = math.sqrt(-2 * float(digits.ln(Decimal.from_float(_AREA / edge + height))))
    edges[0] = _AREA / heights[-1]
    return edges, heights
