"""What Wilkie's model asks of the other sections."""

from scenarium.data_contracts.config.driver_names import split_pair
from scenarium.data_contracts.config.sections import Sections
from scenarium.models.assets import ASSET_MODELS
from scenarium.models.assets.wilkie import WilkieAsset
from scenarium.models.errors import ModelError
from scenarium.models.rates.wilkie import YEARLY

WILKIE = "wilkie"


def wilkie_shares(config: Sections) -> list[str]:
    return [name for name, asset in config.assets.items() if asset.model == WILKIE]


def wilkie_fits(config: Sections) -> None:
    assets = {name: each for name, each in config.assets.items() if issubclass(ASSET_MODELS[each.model], WilkieAsset)}
    if config.rates is None or config.rates.model != WILKIE:
        for name in assets:
            remedy = 'Set rates.model = "wilkie", or choose another model for the asset.'
            raise ModelError("This asset is a part of Wilkie's model.", remedy, f"assets.{name}.model")
        return
    if config.simulation.steps_per_year != 1:
        raise ModelError(*YEARLY)
    if config.inflation:
        raise ModelError("wilkie has its own inflation.", "Remove the section.", "inflation")
    for table in config.rates.quote_tables:
        raise ModelError("Wilkie's model is estimated from histories.", "Remove the key.", f"rates.{table}")
    for name in wilkie_shares(config)[1:]:
        remedy = "Keep one, or choose another model for this asset."
        raise ModelError("Wilkie's model has one share, so this would be a copy.", remedy, f"assets.{name}.model")
    for name in (name for name, asset in assets.items() if "dividend_yield" in asset.model_fields_set):
        remedy = "Remove the key. Its parameters, such as initial_yield, go under [rates]."
        raise ModelError("Wilkie's model gives this asset's yield.", remedy, f"assets.{name}.dividend_yield")
    for key in config.correlations:
        for name in (name for name in split_pair(key) if name in assets):
            remedy = "Correlate other models with rates.1 to rates.5; rates.2 is the shock to the dividend yield."
            raise ModelError(f"{name} has no driver of its own.", remedy, f'correlations."{key}"')
