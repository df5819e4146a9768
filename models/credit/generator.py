"""The generator of a one-year transition matrix, repaired as Kreinin and Sidelnikova (2001) propose."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm, logm

from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, as_array

WITHDRAWN = ("spread", "stay")  # the first is the default
_ROUNDING = 0.005  # by which a printed row may exceed 1
_SINGULAR = 1e-9
_LARGEST_REPAIR = 0.05


@dataclass(frozen=True, eq=False)
class Generator:
    """Both are by (from, to), with default last."""

    rates: Array  # a year
    matrix: Array  # once withdrawn ratings are dealt with
    largest_withdrawn: float = 0.0

    @property
    def gaps(self) -> Array:
        return np.asarray(np.abs(expm(self.rates) - self.matrix))

    @property
    def largest_gap(self) -> float:
        """The size of the repair, as a one-year probability."""
        return float(self.gaps.max())

    def default_probabilities(self, maturities: Array) -> Array:
        """Historical and cumulative, by (rating, maturity)."""
        return np.column_stack([expm(self.rates * maturity)[:-1, -1] for maturity in maturities])


def generator_of(matrix: Array, withdrawn: str = WITHDRAWN[0]) -> Generator:
    """Rows are the ratings, with or without default; columns the ratings and default. What a row lacks of 1 is NR."""
    if withdrawn not in WITHDRAWN:
        raise ModelError(f"withdrawn = {withdrawn!r} is unknown.", f"Use {' or '.join(WITHDRAWN)}.", "withdrawn")
    full = _with_default_row(as_array(matrix))
    lacking = 1 - full.sum(axis=1)
    full = full + np.diag(lacking) if withdrawn == "stay" else full / full.sum(axis=1, keepdims=True)
    generator = Generator(nearest_generator(logarithm(full)), full, float(lacking.max()))
    if generator.largest_gap > _LARGEST_REPAIR:
        raise _refusal(
            f"No migration rates give this matrix: the nearest miss a probability by {generator.largest_gap:.1%}.",
            "Give a one-year matrix averaged over many years, or merge thinly populated ratings.",
        )
    return generator


def logarithm(matrix: Array) -> Array:
    roots = np.linalg.eigvals(matrix)
    if (on_the_cut := (np.abs(roots.imag) < _SINGULAR) & (roots.real < _SINGULAR)).any():
        raise _refusal(
            f"The transition matrix has the eigenvalue {roots.real[on_the_cut].min():.3g}, so no real logarithm.",
            "Check that rows and columns are in the same order, and that most of each rating stays in it over a year.",
        )
    return np.asarray(logm(matrix).real)


def nearest_generator(logarithm: Array) -> Array:
    """Each row less one constant, floored at 0 off the diagonal, so that it sums to 0: the nearest valid row."""
    rates = np.zeros_like(logarithm)
    for state, row in enumerate(logarithm[:-1]):
        # The constant is the mean of the diagonal and of the entries that stay above it.
        largest_first = np.sort(np.delete(row, state))[::-1]
        constant = (np.cumsum([row[state], *largest_first]) / np.arange(1, len(row) + 1)).max()
        rates[state] = np.maximum(row - constant, 0)
        rates[state, state] = 0
        rates[state, state] = -rates[state].sum()
    return rates


def with_intensities(rates: Array, intensities: Array) -> Array:
    """The same migration rates, with another default column."""
    changed, live = rates.copy(), np.arange(len(intensities))
    changed[live, live] += rates[live, -1] - intensities
    changed[live, -1] = intensities
    return changed


def _with_default_row(matrix: Array) -> Array:
    if matrix.ndim != 2 or matrix.shape[1] < 2 or matrix.shape[1] - len(matrix) not in (0, 1):
        raise _refusal(
            f"The transition matrix has the shape {matrix.shape}.",
            "Give a row for each rating, and a column for each rating and for default.",
        )
    sums = matrix.sum(axis=1)
    valid = (matrix >= 0).all(axis=1) & (sums > 0) & (sums <= 1 + _ROUNDING)
    if not valid.all():
        row = int(np.argmin(valid))
        raise _refusal(
            f"Row {row + 1} of the transition matrix cannot be probabilities: "
            f"it sums to {sums[row]:.6g}, and its lowest entry is {matrix[row].min():.6g}.",
            "Give decimals (0.01 is 1 %) that are not negative, and sum to 1 less the withdrawn share.",
        )
    count = matrix.shape[1] - 1
    if matrix[count:, :count].any():
        raise _refusal(
            "The last row of the transition matrix, which is default's, leads back to a rating.",
            "Default is final: leave its row out, and put its column last.",
        )
    return np.vstack([matrix[:count], np.eye(count + 1)[-1]])


def _refusal(cause: str, remedy: str) -> ModelError:
    return ModelError(cause, remedy, "transitions")
