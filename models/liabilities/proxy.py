"""Least-squares Monte Carlo: a polynomial in what is known after a year, and quantiles with their intervals."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import ndtri

from scenarium.models.numerics import Array

_BATCHES = 8
_CROSS_DEGREE, _OWN_DEGREE, _MOST_FEATURES = 3, 5, 8
_NEW_INFORMATION = 1e-4  # the share of a feature's variance that those before it must leave


@dataclass(frozen=True, eq=False)
class Proxy:
    centre: Array
    rotation: Array  # to features that are uncorrelated, of unit variance
    terms: list[tuple[int, ...]]
    coefficients: Array  # by (term, fit): the whole sample's, then each with one batch left out

    def __call__(self, features: Array) -> Array:
        """By (scenario, fit)."""
        return _design((features - self.centre) @ self.rotation, self.terms) @ self.coefficients


def _design(scores: Array, terms: list[tuple[int, ...]]) -> Array:
    return np.column_stack([scores[:, list(term)].prod(axis=1) for term in terms])


def _rotation(features: Array, targets: Array) -> Array:
    """Gram-Schmidt, taking first the feature that explains most, so that the leading scores carry the curvature."""
    spread = features.std(axis=0)
    moving = spread > 1e-9 * (1 + np.abs(features.mean(axis=0)))
    mix = np.diag(np.where(moving, 1 / np.where(moving, spread, 1), 0))
    left, columns = (features - features.mean(axis=0)) @ mix, list[Array]()
    while len(columns) < _MOST_FEATURES and (variance := left.var(axis=0)).max() > _NEW_INFORMATION:
        merit = np.where(variance > _NEW_INFORMATION, (targets @ left) ** 2 / np.maximum(variance, 1e-300), -1)
        best = int(merit.argmax())
        score, column = left[:, best] / np.sqrt(variance[best]), mix[:, best] / np.sqrt(variance[best])
        shared = score @ left / len(score)
        left, mix = left - np.outer(score, shared), mix - np.outer(column, shared)
        columns.append(column)
    return np.array(columns).reshape(len(columns), len(spread)).T


def most_useful(gram: Array, count: int, most: int, rounding: float) -> list[int]:
    """After the first, columns are added, the most useful first, while the Bayesian information criterion improves.

    `gram` holds the columns' products over `count` rows, the target's last. A column that those before it span is
    skipped. `rounding` is the share of the target's squares that no fit can get below.
    """
    left, chosen, best = gram, list[int](), 0
    while True:
        chosen.append(best)
        left = left - np.outer(left[best], left[best]) / left[best, best]
        size = np.diag(left)[:-1]
        gains = np.where(size > 1e-9 * np.diag(gram)[:-1], left[-1, :-1] ** 2 / np.maximum(size, 1e-300), 0)
        best = int(gains.argmax())
        if len(chosen) == most or gains[best] <= max(left[-1, -1], rounding * gram[-1, -1]) * np.log(count) / count:
            return chosen


def fit_proxy(features: Array, targets: Array) -> Proxy:
    centre, level = features.mean(axis=0), targets.mean()
    rotation = _rotation(features, targets - level)
    scores, indices = (features - centre) @ rotation, range(rotation.shape[1])
    terms = [term for degree in range(_CROSS_DEGREE + 1) for term in combinations_with_replacement(indices, degree)]
    terms += [(index,) * degree for index in indices[:3] for degree in range(_CROSS_DEGREE + 1, _OWN_DEGREE + 1)]
    grams = []
    for rows in np.array_split(np.arange(len(targets)), _BATCHES):
        design = np.column_stack([_design(scores[rows], terms), targets[rows] - level])
        grams.append(design.T @ design)
    whole = np.sum(grams, axis=0)
    chosen = most_useful(whole, len(targets), len(terms), 1e-16)
    fits = np.array([np.linalg.solve(g[np.ix_(chosen, chosen)], g[chosen, -1]) for g in (whole, *(whole - grams))]).T
    fits[0] += level
    return Proxy(centre, rotation, [terms[index] for index in chosen], fits)


def quantile_with_error(losses: Array, level: float) -> tuple[float, float]:
    """The error comes from the order statistics around it, as for independent scenarios."""
    width = ndtri(0.975) * np.sqrt(level * (1 - level) / len(losses))
    low, middle, high = np.quantile(losses, np.clip([level - width, level, level + width], 0, 1), method="hazen")
    return float(middle), float((high - low) / (2 * ndtri(0.975)))


def jackknife_error(left_out: Array) -> float:
    return float(np.sqrt(len(left_out) - 1) * left_out.std())
