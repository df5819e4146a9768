"""Means with honest error bands, from sums that are gathered one block at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from scenarium.models.numerics import Array, kernel


@dataclass(frozen=True, eq=False)
class Moments:
    """Of independent draws: an antithetic pair counts once."""

    count: int
    mean: Array
    squares: Array  # summed about the mean

    @classmethod
    def of(cls, values: Array, paired: bool) -> "Moments":
        if paired:
            values = (values[0::2] + values[1::2]) / 2
        return cls(
            len(values),
            *_mean_and_squares(np.ascontiguousarray(values.reshape(len(values), -1))).reshape(2, *values.shape[1:]),
        )

    def __add__(self, other: "Moments") -> "Moments":
        count, shift = self.count + other.count, other.mean - self.mean
        between = shift**2 * (self.count * other.count / count)
        return Moments(count, self.mean + shift * (other.count / count), self.squares + other.squares + between)

    @property
    def deviation(self) -> Array:
        return np.sqrt(self.squares / max(self.count - 1, 1))


@dataclass(frozen=True, eq=False)
class Estimate:
    count: int
    mean: Array
    error: Array
    ordinary_error: Array  # as if the scenarios were independent
    freedom: int

    @classmethod
    def of(cls, stored: Moments, auxiliary: Sequence[Moments]) -> "Estimate":
        """With Sobol points, the error is the spread among auxiliary scramblings.

        Only their spread is used, never their level, so a fault that they share with the stored set cannot hide.
        """
        ordinary = stored.deviation / np.sqrt(stored.count)
        if not auxiliary:
            return cls(stored.count, stored.mean, ordinary, ordinary, max(stored.count - 1, 1))
        spread = np.std([other.mean for other in auxiliary], axis=0, ddof=1)
        # Smaller auxiliary sets are scaled at the ordinary rate, which Sobol points beat: the band errs wide.
        spread *= np.sqrt(auxiliary[0].count / stored.count)
        # One extreme scenario moves the mean by more than the auxiliary sets foresee, and shows in the deviation.
        usual = np.median([other.deviation for other in auxiliary], axis=0)
        inflation = np.divide(stored.deviation, usual, out=np.ones_like(usual), where=usual > 0)
        return cls(stored.count, stored.mean, np.maximum(spread * inflation, spread), ordinary, len(auxiliary) - 1)

    def or_wider(self, other: "Estimate") -> "Estimate":
        return replace(self, error=np.maximum(self.error, other.error), freedom=min(self.freedom, other.freedom))

    def band(self, significance: float) -> Array:
        return -stdtrit(self.freedom, significance / 2) * self.error

    @property
    def ordinary_band(self) -> Array:
        return 1.96 * self.ordinary_error


@kernel
def _mean_and_squares(values: Array) -> Array:
    sums = np.zeros((2, values.shape[1]))
    mean, squares = sums[0], sums[1]
    for row in values:
        for column in range(len(row)):
            mean[column] += row[column]
    mean /= len(values)
    for row in values:
        for column in range(len(row)):
            squares[column] += (row[column] - mean[column]) ** 2
    return sums
