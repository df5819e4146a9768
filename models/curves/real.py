"""The real curve that zero-coupon inflation swaps imply."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from scenarium.models.curves.curve import Curve
from scenarium.models.curves.log_linear import LogLinear
from scenarium.models.numerics import Array


@dataclass(frozen=True, eq=False)
class RealCurve(Curve):
    """P_real(T) = P_nominal(T) (1 + K_T)^T. Forward inflation is constant between quotes, and after the last."""

    nominal: Curve
    inflation: Curve  # discounts at the break-even rate

    @classmethod
    def from_swaps(cls, nominal: Curve, maturities: Array, rates: Array) -> "RealCurve":
        return cls(nominal, LogLinear(maturities, (1 + rates) ** -maturities))

    def discount(self, maturity: ArrayLike) -> Array:
        return self.nominal.discount(maturity) / self.inflation.discount(maturity)

    def forward(self, maturity: ArrayLike) -> Array:
        return self.nominal.forward(maturity) - self.inflation.forward(maturity)

    def describe(self) -> dict[str, Any]:
        return {"method": "real", "last_liquid_point": self.inflation.describe()["last_liquid_point"]}
