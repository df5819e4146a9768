"""Risk-free curves."""

from scenarium.models.curves.curve import Curve
from scenarium.models.curves.log_linear import LogLinear
from scenarium.models.curves.smith_wilson import SmithWilson

__all__ = ["Curve", "LogLinear", "SmithWilson"]
