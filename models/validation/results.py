"""The gate's thresholds, and the outcome of one test."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from scenarium.models.numerics import Array

Status = Literal["passed", "failed", "not_tested"]
START = "start"

# Allowed on top of every band, so that a series without noise is not failed for single-precision rounding.
ROUNDING = 1e-6


@dataclass(frozen=True)
class Thresholds:
    significance: float = 0.01
    auxiliary_scramblings: int = 32
    swaption_fit_bp: float = 15.0
    option_fit_points: float = 3.0
    swaption_formula_bp: float = 1.0
    option_formula_points: float = 0.5
    correlation_tolerance: float = 0.05
    extreme_rates: tuple[float, float] = (-0.05, 0.2)
    history_standard_errors: float | None = None
    initial_curve_bp: float = 1.0
    volatility_bias: float = 0.05

    def fit_limit(self, unit: str) -> float:
        return self.swaption_fit_bp if unit == "bp" else self.option_fit_points

    def formula_tolerance(self, unit: str) -> float:
        return self.swaption_formula_bp if unit == "bp" else self.option_formula_points


@dataclass(frozen=True)
class Outcome:
    """`usage` is the largest gap as a share of what the gate allows: above 1 the test fails."""

    family: str
    name: str
    status: Status
    finding: str
    usage: float | None = None
    data: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def judged(cls, family: str, name: str, usage: float, finding: str, **data: Any) -> "Outcome":
        # A NaN compares false, and so fails.
        return cls(family, name, "passed" if usage <= 1 else "failed", finding, float(usage), data)

    @classmethod
    def not_tested(cls, family: str, name: str, reason: str, **data: Any) -> "Outcome":
        return cls(family, name, "not_tested", reason, None, data)


def worst(gap: Array, allowed: Array) -> tuple[int, float]:
    """Where the gap uses most of its allowance, and how much."""
    usage = np.abs(gap) / allowed
    position = int(np.argmax(usage))
    return position, float(usage[position])
