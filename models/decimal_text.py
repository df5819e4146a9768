"""Numbers as the shortest decimal text that reads back the same, spelt as Arrow's CSV writer spells it.

The digits are found by R. Giulietti's method ("The Schubfach way to render doubles", 2020).
Digits and places are unsigned throughout, as numba makes a float of the sum of a signed and an unsigned integer.
"""

import numpy as np
from numpy import uint64 as u64
from numpy.typing import NDArray

from scenarium.models.numerics import Indices, inlined, kernel

Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]

# Of a number and what follows it. No more is touched while it is written.
MOST_BYTES = 26
_LEAST_PLAIN, _MOST_PLAIN = -6, 9  # powers of ten beyond which a number has an exponent
_LEAST_POWER, _MOST_POWER = -292, 324
_ZERO, _MINUS, _PLUS, _E = b"0-+e"
_ERROR = u64(64)  # well above what the short product can be out by
_BATCH = 512  # numbers whose digits are found together
_SIZE, _INFINITY, _ONE = u64(2**63 - 1), u64(0x7FF << 52), u64(1)
_ZEROS, _NAN, _INF = (u64(int.from_bytes(word, "little")) for word in (b"00000000", b"nan", b"inf"))


def _leading_bits(power: int) -> tuple[int, int]:
    """The first 128 bits of that power of ten, rounded up, as two words."""
    whole = 10 ** abs(power)
    above, below = (whole << 128, 1 << whole.bit_length()) if power >= 0 else (1 << 127 + whole.bit_length(), whole)
    return divmod(-(-above // below), 1 << 64)


_POWERS = np.array([_leading_bits(power) for power in range(_LEAST_POWER, _MOST_POWER + 1)], u64)


def _gap(twos: int, tens: int) -> tuple[int, int]:
    """The first 128 bits after the point of 2 ** twos / 10 ** tens, as two words."""
    above, below = 10 ** max(-tens, 0) << max(twos + 128, 0), 10 ** max(tens, 0) << max(-twos - 128, 0)
    return divmod(above // below, 1 << 64)


# By a number's exponent field: the first power of ten above the gap to the next number, and the gap in that unit.
_UNITS = ((np.arange(2048) - 1075) * 1262611 >> 22) + 1
_GAPS = np.array([_gap(field - 1075, tens) for field, tens in enumerate(_UNITS.tolist())], u64)
_GAPS[0] = _GAPS[-1] = 0  # leaves zero, subnormal and infinite numbers in doubt


@kernel
def _high_word(x: u64, y: u64) -> u64:
    """Of the product. The compiler knows this form, and makes one instruction of it."""
    half, mask = u64(32), u64(0xFFFFFFFF)
    x1, x0, y1, y0 = x >> half, x & mask, y >> half, y & mask
    first = x1 * y0 + (x0 * y0 >> half)
    second = x0 * y1 + (first & mask)
    return x1 * y1 + (first >> half) + (second >> half)


@kernel
def _scaled(high: u64, low: u64, factor: u64) -> u64:
    """The top word of the three of the product, made odd if a fraction is left out."""
    carried = _high_word(low, factor)
    middle = high * factor + carried
    return _high_word(high, factor) + u64(middle < carried) | u64(middle > _ONE)


@kernel
def _shortest(bits: u64) -> tuple[u64, int]:
    """Of a positive, finite number: 17 digits, with all the zeros at their end that can be, and the first's power."""
    fraction, field = bits & u64(2**52 - 1), int(np.int64(bits >> u64(52)))
    binary, twos = fraction | u64(field > 0) << u64(52), max(field, 1) - 1075
    is_lopsided = (fraction == u64(0)) & (field > 1)  # a power of two is nearer to the number below it
    tens = (twos * 1262611 - is_lopsided * 524031) >> 22  # log10 of the gap between neighbours, rounded down
    shift = u64(twos + (-tens * 1741647 >> 19) + 1)  # that factor is log2(10)
    row = u64(-tens - _LEAST_POWER)
    high, low, quarters, is_odd = _POWERS[row, 0], _POWERS[row, 1], binary << u64(2), binary & _ONE
    # In quarters of 10 ** tens: the number, and the ends of the range that reads back as it.
    exact = _scaled(high, low, quarters << shift)
    least = _scaled(high, low, quarters - u64(2) + u64(is_lopsided) << shift) + is_odd
    most = _scaled(high, low, quarters + u64(2) << shift) - is_odd
    nearest = (exact + _ONE + (exact >> u64(2) & _ONE)) >> u64(2)  # a tie goes to the even one
    nearest += u64(nearest << u64(2) < least)
    rounder = most // u64(40) * u64(10)  # the range holds one multiple of ten at most
    # A difference's top bit stands for a comparison, whose branch would be guessed wrong half the time.
    digits = nearest + (rounder - nearest) * (least - _ONE - (rounder << u64(2)) >> u64(63))
    is_short = digits - u64(10**16) >> u64(63)
    digits, power = digits * (_ONE + u64(9) * is_short), tens + 16 - int(np.int64(is_short))
    while digits < u64(10**16):  # subnormal
        digits, power = digits * u64(10), power - 1
    return digits, power


@inlined
def _nearly_always_shortest(bits: u64) -> tuple[u64, int]:
    """The same from one product, in half the time; or no digits, if it is too near a tie to tell."""
    fraction, field = bits & u64(2**52 - 1), bits >> u64(52)
    binary, high, low = fraction | u64(2**52), _GAPS[field, 0], _GAPS[field, 1]
    carried = _high_word(low, binary)
    rest = high * binary + carried
    whole = _high_word(high, binary) + u64(rest < carried)
    # In 2 ** -60 of the unit. Each top bit says that the range which reads back as the number passes a whole unit.
    rest, reach = rest >> u64(4), high >> u64(5)
    down, up, tenths = rest - reach, u64(2**60) - rest - reach, rest * u64(10) + u64(2**59)
    last = max(tenths >> u64(60), u64(10) * (up >> u64(63))) * (_ONE - (down >> u64(63)))
    margin = min(down + _ERROR, up + _ERROR, tenths + _ERROR & u64(2**60 - 1))
    if margin <= _ERROR + _ERROR or fraction == u64(0):
        return u64(0), 0
    digits = whole * u64(10) + last
    is_short = digits - u64(10**16) >> u64(63)
    return digits * (_ONE + u64(9) * is_short), _UNITS[field] + 15 - int(np.int64(is_short))


@kernel
def _spread_digits(words: Words) -> None:
    """From numbers of eight digits to a digit in each byte, by halves."""
    fours, twos = words.view(np.uint32), words.view(np.uint16)
    for each in range(len(words)):
        number = words[each] & u64(2**27 - 1)  # tells the compiler that a short multiplication will do
        upper = number * u64(109_951_163) >> u64(40)  # divides by 10,000
        words[each] = upper | number - upper * u64(10_000) << u64(32)
    for each in range(len(fours)):
        upper = u64(np.uint32(fours[each] * u64(5243))) >> u64(19)  # by 100
        fours[each] = upper | fours[each] - upper * u64(100) << u64(16)
    for each in range(len(twos)):
        upper = u64(np.uint16(twos[each] * u64(103))) >> u64(10)  # by 10
        twos[each] = upper | twos[each] - upper * u64(10) << u64(8)


@kernel
def _bytes_used(word: u64) -> int:
    """Up to the last digit that is not zero."""
    count = 0
    for place in range(8):
        count += int(np.int64(word)) >= 1 << 8 * place
    return count


@kernel
def _find_digits(bits: Words, firsts: Bytes, middles: Words, lasts: Words, counts: Indices, powers: Indices) -> None:
    """Each number's first digit, the next eight and the last eight as text, and how many come before the last zeros."""
    for each in range(len(bits)):  # short loops, in which the processor takes several numbers at once
        size = bits[each] & _SIZE
        digits, power = _nearly_always_shortest(size)
        if digits == u64(0) and u64(0) < size < _INFINITY:
            digits, power = _shortest(size)
        middles[each], powers[each] = digits, power
    for each in range(len(bits)):
        digits = middles[each]
        first, nine = digits // u64(10**16), digits // u64(10**8)
        firsts[each] = first + u64(_ZERO)
        middles[each], lasts[each] = nine - first * u64(10**8), digits - nine * u64(10**8)
    _spread_digits(middles[: len(bits)])
    _spread_digits(lasts[: len(bits)])
    for each in range(len(bits)):
        middle, last = middles[each], lasts[each]
        counts[each] = (9 if last else 1) + _bytes_used(last if last else middle)
        middles[each], lasts[each] = middle | _ZEROS, last | _ZEROS


@kernel
def _put_word(text: Bytes, at: u64, word: u64) -> None:
    for place in range(8):
        text[at + u64(place)] = word >> u64(8 * place)


@kernel
def _put_exponent(text: Bytes, at: u64, power: int) -> u64:
    text[at], text[at + _ONE] = _E, _MINUS if power < 0 else _PLUS
    at += u64(2)
    for unit in (100, 10, 1):
        text[at] = _ZERO + abs(power) // unit % 10
        at += u64(abs(power) >= unit)
    return at


@inlined
def _put_number(
    text: Bytes, at: u64, bits: u64, digits: tuple[int, u64, u64], count: int, power: int, mark: int
) -> u64:
    """Returns where it ends. Zeros and all 17 digits are written first, and what is not wanted is written over."""
    size, (first, middle, last) = bits & _SIZE, digits
    text[at] = _MINUS
    at += u64((size != bits) & (size <= _INFINITY))
    is_small = u64(-power) <= u64(-_LEAST_PLAIN)  # plain, and below ten
    point = at + _ONE
    start = point + (u64(-power) if is_small else u64(0))
    _put_word(text, at, _ZEROS)
    text[at] = first if start == point else _ZERO
    text[start] = first
    _put_word(text, start + _ONE, middle)
    _put_word(text, start + u64(9), last)
    text[point] = mark
    end = start + u64(count)
    end -= u64(end == point + _ONE)
    if size >= _INFINITY:
        _put_word(text, at, _INF if size == _INFINITY else _NAN)
        end = at + u64(3)
    elif 0 < power <= _MOST_PLAIN:
        while point <= at + u64(power):
            text[point] = text[point + _ONE]
            point += _ONE
        text[point] = mark
        end = end if end > point + _ONE else point
    elif not is_small:
        end = _put_exponent(text, end, power)
    return end


@kernel
def fill_lines(text: Bytes, bits: Words, labels: Bytes, bounds: Words, separator: int, mark: int, ending: Bytes) -> int:
    """A line for each table and row of `bits`: the table's label, the row's, and the numbers. Returns the length.

    `bounds` says where each label starts, the tables' before the rows', and where the last one ends.
    `text` must have room for the labels, the endings and MOST_BYTES a number.
    """
    at, (tables, rows, columns) = u64(0), bits.shape
    flat, done, each = bits.reshape(-1), 0, u64(_BATCH)
    firsts, middles, lasts = np.empty(_BATCH, np.uint8), np.empty(_BATCH, u64), np.empty(_BATCH, u64)
    counts, powers = np.empty(_BATCH, np.intp), np.empty(_BATCH, np.intp)
    for table in range(tables):
        for row in range(rows):
            for label in (u64(table), u64(tables + row)):
                for place in range(bounds[label], bounds[label + _ONE]):
                    text[at] = labels[place]
                    at += _ONE
            for _ in range(columns):
                if each == u64(_BATCH):
                    _find_digits(flat[done : done + _BATCH], firsts, middles, lasts, counts, powers)
                    each = u64(0)
                digits = firsts[each], middles[each], lasts[each]
                end = _put_number(text, at, flat[u64(done)], digits, counts[each], powers[each], mark)
                text[end] = separator
                at, each, done = end + _ONE, each + _ONE, done + 1
            at -= u64(columns > 0)
            for place in range(len(ending)):
                text[at] = ending[place]
                at += _ONE
    return int(at)
