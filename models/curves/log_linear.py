"""A curve whose forward rate is constant between its nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scenarium.models.curves.curve import Curve, check_nodes
from scenarium.models.numerics import Array, Indices, as_array


@dataclass(frozen=True, eq=False)
class LogLinear(Curve):
    """Linear in the log of the discount factor. The last forward rate continues past the last node."""

    maturities: Array
    discounts: Array

    def __post_init__(self) -> None:
        check_nodes(self.maturities, self.discounts)

    @classmethod
    def flat(cls, continuous_rate: float) -> "LogLinear":
        return cls(np.ones(1), np.exp([-continuous_rate]))

    @cached_property
    def _segments(self) -> tuple[Array, Array, Array]:
        times = np.concatenate([[0.0], self.maturities])
        logs = np.concatenate([[0.0], np.log(self.discounts)])
        return times[:-1], logs[:-1], -np.diff(logs) / np.diff(times)

    def _segment_of(self, maturity: ArrayLike) -> Indices:
        return np.searchsorted(self.maturities[:-1], as_array(maturity), side="right")

    def discount(self, maturity: ArrayLike) -> Array:
        starts, logs, forwards = self._segments
        segment = self._segment_of(maturity)
        return np.exp(logs[segment] - forwards[segment] * (as_array(maturity) - starts[segment]))

    def forward(self, maturity: ArrayLike) -> Array:
        return self._segments[2][self._segment_of(maturity)]

    def describe(self) -> dict[str, Any]:
        return {"method": "log_linear", "last_liquid_point": float(self.maturities[-1])}
