"""Inflation models. A model is registered here under its name in the configuration."""

from scenarium.models.inflation.jarrow_yildirim import JarrowYildirim

INFLATION_MODELS: dict[str, type[JarrowYildirim]] = {"jarrow_yildirim": JarrowYildirim}
