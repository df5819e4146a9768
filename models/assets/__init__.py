"""Asset models. A model is registered here under its name in the configuration."""

from scenarium.models.assets.black_scholes import BlackScholes
from scenarium.models.assets.heston import Heston
from scenarium.models.assets.model import AssetModel

ASSET_MODELS: dict[str, type[AssetModel]] = {
    "black_scholes": BlackScholes,
    "heston": Heston,
}
