"""Two equal halves whose sums are as close as can be found. Nothing here is random, and every sum is exact."""

import numpy as np
from numpy.typing import NDArray

from scenarium.models.balancing.components import Points
from scenarium.models.numerics import Indices, Mask, kernel

Whole = NDArray[np.int64]

_SEARCHED = 2048  # scenarios that the search may move
_STEPS_EACH = 2
_CANDIDATES = 16
_TENURE = 8
_LARGEST_PRODUCT, _DEAREST, _BARRED = 2**24, 2**28, 2**30  # so that a swap's cost fits in 32 bits


def split(points: Points) -> Mask:
    """One of the halves of an even number of points."""
    centred = points - (points.sum(axis=0, dtype=np.int64) // len(points)).astype(np.int32)
    norms = np.einsum("ij,ij->i", centred, centred, dtype=np.int64)
    order = np.argsort(-norms, kind="stable")
    sides, gap = _greedy(centred, norms, order)
    free = order[-_SEARCHED:]
    movable = centred[free].astype(float)
    products = movable @ movable.T
    unit = max(products.diagonal().max(), 1.0) / _LARGEST_PRODUCT
    products /= unit
    pulls = np.rint(_dots(centred[free], gap) / unit).astype(np.int64)
    whole = products.astype(np.int32)
    sides[free] = _search(whole, whole.diagonal().astype(np.int64), pulls, sides[free])
    return sides > 0


@kernel
def _dots(points: Points, gap: Whole) -> Whole:
    dots = np.empty(len(points), np.int64)
    for row in range(len(points)):
        total = 0
        for column in range(len(gap)):
            total += points[row, column] * gap[column]
        dots[row] = total
    return dots


@kernel
def _greedy(points: Points, norms: Whole, order: Indices) -> tuple[Whole, Whole]:
    """By falling norm, each to the side that shrinks the gap between the sums. Returns the sides, +1 or -1, and it."""
    sides, gap, surplus = np.zeros(len(points), np.int64), np.zeros(points.shape[1], np.int64), 0
    evenness = norms[order[len(order) // 2]] // 8 + 1  # as a constant column would, it keeps the sides near equal
    for row in order:
        pull = surplus * evenness
        for column in range(len(gap)):
            pull += points[row, column] * gap[column]
        side = -1 if pull > 0 else 1
        sides[row], surplus = side, surplus + side
        for column in range(len(gap)):
            gap[column] += side * points[row, column]
    while surplus:
        side = 1 if surplus > 0 else -1
        costs = np.where(sides == side, norms - side * _dots(points, gap), 2**62)
        cheapest = costs.argmin()
        sides[cheapest], surplus = -side, surplus - 2 * side
        for column in range(len(gap)):
            gap[column] -= 2 * side * points[cheapest, column]
    return sides, gap


@kernel
def _search(products: Points, norms: Whole, pulls: Whole, sides: Whole) -> Whole:
    """Tabu search: make the cheapest swap, even a harmful one, and bar its two points for a while.

    `pulls` are the points' products with the gap. Only the points that are cheapest to move look for a partner.
    """
    size = len(sides)
    barred_until, best = np.zeros(size, np.int64), sides.copy()
    own, other = np.empty(size, np.int32), np.empty(size, np.int32)
    candidates, tenure, excess = min(_CANDIDATES, size), min(_TENURE, size // 8), 0
    for step in range(_STEPS_EACH * size):
        side = 1 - 2 * (step % 2)
        for point in range(size):
            cost = max(min(norms[point] - sides[point] * pulls[point], _DEAREST), -_DEAREST)
            cost = cost if barred_until[point] <= step else _BARRED
            own[point] = cost if sides[point] == side else _BARRED
            other[point] = _BARRED if sides[point] == side else cost
        least, first = _BARRED, -1
        for group in range(candidates):
            start, stop = group * size // candidates, (group + 1) * size // candidates
            point = start + int(own[start:stop].argmin())
            if own[point] < _BARRED:
                row, partner = products[point], np.int32(_BARRED)
                for each in range(size):
                    partner = min(partner, np.int32(other[each] - 2 * row[each]))
                if partner < 2 * _DEAREST and own[point] + partner < least:
                    least, first = own[point] + partner, point
        if first < 0:
            continue
        row, second = products[first], 0
        while own[first] + other[second] - 2 * row[second] != least:
            second += 1
        excess += norms[first] + norms[second] - 2 * row[second] - side * (pulls[first] - pulls[second])
        for point in range(size):
            pulls[point] -= 2 * side * (row[point] - products[second, point])
        sides[first], sides[second] = -side, side
        # Uneven tenures break cycles.
        barred_until[first], barred_until[second] = step + 2 + tenure + step % 7, step + 2 + tenure + step % 5
        if excess < 0:
            excess, best = 0, sides.copy()
    return best
