"""Sobol points with Owen's nested scrambling, reachable at any index.

Linear scrambling has the same variance, but its errors have very heavy tails, which no band could cover.
"""

from functools import lru_cache, reduce
from importlib.resources import files
from operator import xor

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from scenarium.models.numerics import Array, Indices, kernel

Words = NDArray[np.uint64]

_BITS = 30
_LEVELS_PER_HASH = 6  # a 64-bit hash holds the 63 coin flips of six levels of the scrambling tree
_FILL_BITS = 22


@lru_cache(maxsize=8)
def direction_numbers(dimensions: int, index_bits: int) -> Words:
    """By (dimension, bit): Joe and Kuo's, from the table inside scipy. Importing scipy.stats takes half a second."""
    try:
        with (files("scipy") / "stats" / "_sobol_direction_numbers.npz").open("rb") as file, np.load(file) as table:
            polynomials, firsts = (table[name][:dimensions].tolist() for name in ("poly", "vinit"))
    except (OSError, KeyError):  # the table is not a public part of scipy
        return _off_the_sequence(dimensions, index_bits)
    odd = np.ones((dimensions, index_bits), np.uint64)
    for row, polynomial, first in zip(odd[1:], polynomials[1:], firsts[1:], strict=True):
        degree = polynomial.bit_length() - 1
        lags, numbers = [lag for lag in range(1, degree + 1) if polynomial >> (degree - lag) & 1], first[:degree]
        while len(numbers) < index_bits:
            numbers.append(reduce(xor, (numbers[-lag] << lag for lag in lags), numbers[-degree]))
        row[:] = numbers[:index_bits]
    return odd << (_BITS - 1 - np.arange(index_bits, dtype=np.uint64))


def _off_the_sequence(dimensions: int, index_bits: int) -> Words:
    """In Gray-code order, point 2^k adds direction k."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, scramble=False, bits=_BITS)
    directions = np.empty((dimensions, index_bits), dtype=np.uint64)
    for bit in range(index_bits):
        sequence.reset()
        if bit:
            sequence.fast_forward(2**bit - 1)
        before, after = np.ldexp(sequence.random(2), _BITS).astype(np.uint64)
        directions[:, bit] = before ^ after
    return directions


def sobol_normals(directions: Words, keys: Words, indices: Indices) -> Array:
    """Standard normals by (dimension, point). `keys` has one random word a dimension, and fixes the scrambling."""
    uniforms = _scrambled_points(directions, keys, indices.astype(np.uint64))
    return ndtri(uniforms, out=uniforms)


@kernel
def mixed(word: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel
def _scrambled_points(directions: Words, keys: Words, indices: Words) -> Array:
    one, stride, count = np.uint64(1), np.uint64(0x9E3779B97F4A7C15), len(indices)
    uniforms = np.empty((len(keys), count))
    gray = indices ^ (indices >> one)
    points = np.empty(count, dtype=np.uint64)
    for dimension in range(len(keys)):
        key = keys[dimension]
        # The leading 1 makes prefixes of different lengths different numbers.
        points[:] = one << np.uint64(_BITS)
        for bit in range(directions.shape[1]):
            direction = directions[dimension, bit]
            for i in range(count):
                points[i] ^= direction * ((gray[i] >> np.uint64(bit)) & one)
        for i in range(count):
            point, digits = points[i], np.uint64(0)
            for left in range(_BITS, 0, -_LEVELS_PER_HASH):
                flips, node = mixed(key + stride * (point >> np.uint64(left))), one
                for level in range(1, _LEVELS_PER_HASH + 1):
                    digit = (point >> np.uint64(left - level)) & one
                    digits = (digits << one) | (digit ^ ((flips >> node) & one))
                    node = (node << one) | digit
            fill = mixed(key + stride * point) >> np.uint64(64 - _FILL_BITS)
            uniforms[dimension, i] = (((digits << np.uint64(_FILL_BITS)) | fill) + 0.5) / 2.0 ** (_BITS + _FILL_BITS)
    return uniforms
