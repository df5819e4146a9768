"""Interest-rate models. A model is registered here under its name in the configuration."""

from scenarium.models.rates.hull_white import HullWhite
from scenarium.models.rates.model import RatesModel

RATES_MODELS: dict[str, type[RatesModel]] = {
    "hull_white": HullWhite,
}
