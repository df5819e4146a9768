"""Today's hazard and basis of one issuer, from its bonds. Both are constant between quotes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.curves import Curve
from scenarium.models.errors import ModelError, format_terms
from scenarium.models.numerics import SAME_TIME, Array, as_array


@dataclass(frozen=True)
class StepRate(Curve):
    """A rate with one level up to each end, and one more for ever after."""

    ends: tuple[float, ...] = ()
    levels: tuple[float, ...] = (0.0,)

    @classmethod
    def through(cls, ends: Array, integrals: Array, after: float) -> "StepRate":
        levels = np.diff(integrals, prepend=0) / np.diff(ends, prepend=0)
        return cls(tuple(ends.tolist()), (*levels.tolist(), float(after)))

    def integral(self, times: ArrayLike) -> Array:
        edges = np.minimum([0.0, *self.ends, np.inf], as_array(times)[..., None])
        return as_array((np.diff(edges) * self.levels).sum(axis=-1))

    def discount(self, maturity: ArrayLike) -> Array:
        return np.exp(-self.integral(maturity))

    def forward(self, maturity: ArrayLike) -> Array:
        return as_array(self.levels)[np.searchsorted(self.ends, as_array(maturity))]

    def describe(self) -> dict[str, Any]:
        return {"ends": list(self.ends), "levels": list(self.levels)}


def by_maturity(maturities: Array, values: Array, key: str) -> tuple[Array, Array]:
    """One issuer's quotes, checked and sorted."""
    maturities, values = as_array(maturities), as_array(values)
    if not len(maturities) or maturities.shape != values.shape:
        raise ModelError("There is no quote, or a maturity has none.", "Check the table and the issuer's name.", key)
    if not (np.isfinite([maturities, values]).all() and maturities.min() > SAME_TIME):
        raise ModelError("A quote is not a number, or its maturity is not above 0.", "Correct or remove it.", key)
    order = np.argsort(maturities)
    if len(twice := maturities[order][1:][np.diff(maturities[order]) <= SAME_TIME]):
        raise ModelError(f"There are two quotes at {format_terms(twice)} years.", "Keep one.", key)
    return maturities[order], values[order]


def hazard_through(maturities: Array, integrals: Array) -> StepRate:
    """Past the last quote the hazard is its mean until then."""
    return StepRate.through(maturities, integrals, integrals[-1] / maturities[-1])


def hazard_and_basis(name: str, maturities: Array, price_ratios: Array, recovery: float) -> tuple[StepRate, StepRate]:
    """Default explains each piece's forward spread, unless that is negative: then the basis does."""
    rises = np.maximum(np.diff(np.log(price_ratios), prepend=0), 0).cumsum()
    survival = (price_ratios * np.exp(-rises) - recovery) / (1 - recovery)
    if len(beyond := maturities[survival <= 0]):
        raise ModelError(
            f"No default rate gives the spread of {name} at {format_terms(beyond)} years: the bond is worth no more "
            f"than its recovery of {recovery:g}.",
            "Check the spread and its unit, or lower the recovery.",
            "spreads",
        )
    # The running maximum only removes rounding, which would leave a hazard of -1e-17.
    integrals = np.maximum.accumulate(np.maximum(-np.log(survival), 0))
    return hazard_through(maturities, integrals), StepRate.through(maturities, -rises, 0)


def basis_over(hazard: StepRate, maturities: Array, price_ratios: Array, recovery: float) -> StepRate:
    """What bonds pay beyond a hazard that is already known."""
    explained = recovery + (1 - recovery) * hazard.discount(maturities)
    return StepRate.through(maturities, np.log(explained / price_ratios), 0)
