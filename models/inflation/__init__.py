"""Inflation models. A model is registered here under its name in the configuration."""

from scenarium.models.inflation.jarrow_yildirim import JarrowYildirim
from scenarium.models.inflation.mean_reverting import MeanRevertingInflation
from scenarium.models.inflation.model import InflationModel

INFLATION_MODELS: dict[str, type[InflationModel]] = {
    "jarrow_yildirim": JarrowYildirim,
    "mean_reverting": MeanRevertingInflation,
}
