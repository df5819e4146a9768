"""The Smith-Wilson curve, with EIOPA's search for the speed of convergence."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.curves.curve import Curve, check_nodes
from scenarium.models.errors import ModelError
from scenarium.models.numerics import Array, as_array

# EIOPA's rule: the least alpha, in millionths and not below 0.05, that brings the forward within 1 bp of the UFR.
_MILLION = 1_000_000
_LEAST_ALPHA, _ALPHA_STEP, _GREATEST_ALPHA = 50_000, 1_000, 2_000_000
_CONVERGED = 1e-4


def _wilson(alpha: float, maturity: Array, dates: Array) -> tuple[Array, Array]:
    """H(t, u) and its derivative in t, written with decaying exponentials only so that nothing overflows."""
    t = maturity[..., None]
    near, far = np.exp(-alpha * np.abs(t - dates)) / 2, np.exp(-alpha * (t + dates)) / 2
    return alpha * np.minimum(t, dates) - near + far, alpha * np.where(t < dates, 1 - near - far, near - far)


@dataclass(frozen=True, eq=False)
class SmithWilson(Curve):
    """P(t) = exp(-omega t) (1 + sum of H(t, u) Qb(u) over the cash-flow dates u); omega is ln(1 + UFR)."""

    ufr: float
    alpha: float
    dates: Array
    qb: Array

    def __post_init__(self) -> None:
        if not self.alpha > 0:
            raise ModelError(f"alpha = {self.alpha} is not positive.", "Give a positive alpha.", "alpha")

    @classmethod
    def fit(
        cls,
        dates: Array,
        cash_flows: Array,
        prices: Array,
        ufr: float,
        alpha: float | None = None,
        convergence_point: float | None = None,
    ) -> "SmithWilson":
        """Price each instrument exactly; `cash_flows` has a row a date and a column an instrument."""
        discounted = np.exp(-np.log1p(ufr) * dates)[:, None] * cash_flows

        def fitted(speed: float) -> SmithWilson:
            gram = discounted.T @ _wilson(speed, dates, dates)[0] @ discounted
            return cls(ufr, speed, dates, discounted @ np.linalg.solve(gram, prices - discounted.sum(axis=0)))

        if alpha is not None:
            return fitted(alpha)
        point = max(dates[-1] + 40, 60) if convergence_point is None else convergence_point
        return fitted(_search_alpha(lambda speed: fitted(speed).convergence_gap(point) <= _CONVERGED))

    @classmethod
    def from_discounts(
        cls,
        maturities: ArrayLike,
        discounts: ArrayLike,
        ufr: float,
        alpha: float | None = None,
        convergence_point: float | None = None,
    ) -> "SmithWilson":
        maturities, discounts = as_array(maturities), as_array(discounts)
        check_nodes(maturities, discounts)
        return cls.fit(maturities, np.eye(len(maturities)), discounts, ufr, alpha, convergence_point)

    def with_volatility_adjustment(
        self, adjustment: float, last_liquid_point: float, convergence_point: float, alpha: float | None = None
    ) -> "SmithWilson":
        """EIOPA's refit: add it to the unrounded rates of the liquid years, and search for alpha again."""
        years = np.union1d(np.arange(1, last_liquid_point), last_liquid_point)
        discounts = (1 + self.zero_rate(years) + adjustment) ** -years
        return self.from_discounts(years, discounts, self.ufr, alpha, convergence_point)

    def discount(self, maturity: ArrayLike) -> Array:
        maturity = as_array(maturity)
        level = (_wilson(self.alpha, maturity, self.dates)[0] * self.qb).sum(axis=-1)
        return np.exp(-np.log1p(self.ufr) * maturity) * (1 + level)

    def forward(self, maturity: ArrayLike) -> Array:
        level, slope = _wilson(self.alpha, as_array(maturity), self.dates)
        return np.log1p(self.ufr) - (slope * self.qb).sum(axis=-1) / (1 + (level * self.qb).sum(axis=-1))

    def convergence_gap(self, point: float) -> float:
        return abs(float(self.forward(point)) - np.log1p(self.ufr))

    def describe(self) -> dict[str, Any]:
        return {
            "method": "smith_wilson",
            "ufr": self.ufr,
            "alpha": self.alpha,
            "last_liquid_point": float(self.dates[-1]),
        }


def _search_alpha(converges: Callable[[float], bool]) -> float:
    """The gap need not fall steadily with alpha, so climb to the first step that passes before bisecting."""
    steps = range(_LEAST_ALPHA, _GREATEST_ALPHA, _ALPHA_STEP)
    passing = next((step for step in steps if converges(step / _MILLION)), None)
    if passing is None:
        raise ModelError(
            "No alpha up to 2 brings the forward rate within 1 bp of the UFR at the convergence point.",
            "Lengthen convergence_period, or give alpha.",
            "alpha",
        )
    failing = max(passing - _ALPHA_STEP, _LEAST_ALPHA - 1)
    while passing - failing > 1:
        middle = (passing + failing) // 2
        passing, failing = (middle, failing) if converges(middle / _MILLION) else (passing, middle)
    return passing / _MILLION
