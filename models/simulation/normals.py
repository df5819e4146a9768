"""The normals of numpy's SFC64 generator, bit for bit, at about twice its speed.

numpy calls its bit generator through a pointer for every number. Here the state stays in registers.
"""

import math

import numpy as np
from numpy.typing import NDArray

from scenarium.models.numerics import Array, Indices, inlined, kernel
from scenarium.models.simulation.sobol import mixed
from scenarium.models.simulation.ziggurat import TAIL_START, layers

_State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

_POSITIVE_WIDTHS, _INNER, _HEIGHTS = layers()
# Eight bits of a draw pick the layer, and the ninth the sign.
_WIDTHS = np.r_[_POSITIVE_WIDTHS, -_POSITIVE_WIDTHS]
_WARM_UP = 12
_PATHS_AT_ONCE = 8  # fill a cache line


def fill_normals(seed: np.random.SeedSequence, values: Array, paired: bool) -> None:
    """If `paired`, each is followed by its opposite."""
    _fill(seed.generate_state(3, np.uint64), values, 1 + paired)


def fill_by_path(seed: np.random.SeedSequence, values: Array, paths: Indices) -> None:
    """By (step, path). Each path has a generator of its own, so that any few can be drawn without the others."""
    _fill_by_path(seed.generate_state(3, np.uint64), values, paths.astype(np.uint64))


@kernel
def _fill_by_path(words: NDArray[np.unsignedinteger], values: Array, paths: NDArray[np.uint64]) -> None:
    own, rows = np.empty(3, np.uint64), np.empty((_PATHS_AT_ONCE, len(values)))
    for first in range(0, len(paths), _PATHS_AT_ONCE):
        count = min(_PATHS_AT_ONCE, len(paths) - first)
        for row in range(count):
            for word in range(3):
                own[word] = mixed(words[word] + np.uint64(0x9E3779B97F4A7C15) * paths[first + row])
            _fill(own, rows[row], 1)
        for step in range(len(values)):
            for row in range(count):
                values[step, first + row] = rows[row, step]


@inlined
def _next(state: _State) -> tuple[np.uint64, _State]:
    a, b, c, counter = state
    word, turned = a + b + counter, (c << np.uint64(24)) | (c >> np.uint64(40))
    return word, (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), turned + word, counter + np.uint64(1))


@inlined
def _uniform(state: _State) -> tuple[float, _State]:
    word, state = _next(state)
    return float(word >> np.uint64(11)) / 2.0**53, state


@kernel
def _at_the_edge(layer: int, size: int, value: float, state: _State) -> tuple[float, _State]:
    """The one draw in seventy that falls outside its layer's core. NaN rejects it."""
    if layer:
        share, state = _uniform(state)
        below = (_HEIGHTS[layer - 1] - _HEIGHTS[layer]) * share + _HEIGHTS[layer] < math.exp(-0.5 * value * value)
        return value if below else np.nan, state
    while True:
        first, state = _uniform(state)
        second, state = _uniform(state)
        excess = -(1 / TAIL_START) * math.log1p(-first)
        if -2 * math.log1p(-second) > excess * excess:
            return (TAIL_START + excess) * (-1 if (size >> 8) & 1 else 1), state


@kernel
def _fill(words: NDArray[np.unsignedinteger], values: Array, stride: int) -> None:
    state, filled = (words[0], words[1], words[2], np.uint64(1)), np.uint64(0)
    for _ in range(_WARM_UP):
        state = _next(state)[1]
    while filled < np.uint64(len(values)):
        word, state = _next(state)
        layer, size = word & np.uint64(0xFF), np.int64((word >> np.uint64(9)) & np.uint64(2**52 - 1))
        value = size * _WIDTHS[word & np.uint64(0x1FF)]
        if size >= _INNER[layer]:
            value, state = _at_the_edge(int(np.int64(layer)), int(size), value, state)
            if math.isnan(value):
                continue
        values[filled] = value
        filled += np.uint64(stride)
    if stride == 2:
        for pair in range(0, len(values), 2):
            values[pair + 1] = -values[pair]
