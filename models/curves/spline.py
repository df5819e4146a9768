"""A curve with a smooth forward rate through every node."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from scenarium.models.curves.curve import Curve, check_nodes
from scenarium.models.numerics import Array, as_array


@dataclass(frozen=True, eq=False)
class Spline(Curve):
    """A natural cubic spline in the log of the discount factor. The last forward rate continues past the last node."""

    maturities: Array
    discounts: Array

    def __post_init__(self) -> None:
        check_nodes(self.maturities, self.discounts)

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(np.r_[0.0, self.maturities], np.r_[0.0, np.log(self.discounts)], bc_type="natural")

    def discount(self, maturity: ArrayLike) -> Array:
        inside = np.minimum(as_array(maturity), self.maturities[-1])
        return np.exp(self._spline(inside) - self.forward(inside) * (as_array(maturity) - inside))

    def forward(self, maturity: ArrayLike) -> Array:
        return -self._spline(np.minimum(as_array(maturity), self.maturities[-1]), 1)

    def describe(self) -> dict[str, Any]:
        return {"method": "spline", "last_liquid_point": float(self.maturities[-1])}
