"""Risk-free curves."""

from scenarium.models.curves.curve import Curve
from scenarium.models.curves.log_linear import LogLinear
from scenarium.models.curves.nelson_siegel import NelsonSiegel
from scenarium.models.curves.smith_wilson import SmithWilson
from scenarium.models.curves.spline import Spline

__all__ = ["Curve", "LogLinear", "NelsonSiegel", "SmithWilson", "Spline"]
