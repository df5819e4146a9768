"""Rules on a rates model that prices its own inflation, and on funds of indexed bonds."""

from scenarium.data_contracts.config.driver_names import FACTOR
from scenarium.data_contracts.config.sections import Sections
from scenarium.models.assets.indexed_bond_fund import IndexedBondFund
from scenarium.models.errors import ModelError
from scenarium.models.rates import RATES_MODELS
from scenarium.models.simulation.correlation import RATES

_GAUSSIAN = ("hull_white", "vasicek", "g2pp", "brennan_xia")


def own_inflation_stands_alone(config: Sections) -> None:
    if config.rates is None or not RATES_MODELS[config.rates.model].has_prices_of_risk:
        return
    if config.inflation and config.inflation.model_fields_set:
        cause = f"{config.rates.model} has its own inflation and real curve."
        raise ModelError(cause, "Remove the section.", "inflation")
    for name in config.real_world.market_prices_of_risk if config.real_world else ():
        if name == RATES or FACTOR.fullmatch(name):
            cause = f"The prices of risk of {config.rates.model} are among its parameters, and shape its curve."
            remedy = "Give market_price_of_risk, inflation_price_of_risk or index_price_of_risk there."
            raise ModelError(cause, remedy, "real_world.market_prices_of_risk")


def indexed_funds_are_priced(config: Sections) -> None:
    rates, inflation = (section.model if section else "" for section in (config.rates, config.inflation))
    for name, asset in config.assets.items():
        if not (asset.is_fund and isinstance(fund := asset.fund(), IndexedBondFund)):
            continue
        if rates != "brennan_xia" and inflation != "jarrow_yildirim":
            remedy = 'Add [inflation] with model = "jarrow_yildirim", or use brennan_xia rates.'
            raise ModelError("No model of the run prices indexed bonds.", remedy, f"assets.{name}.model")
        if rates and rates not in _GAUSSIAN and (fund.floor or fund.lag):
            cause = f"On {rates} the floor and the lag have no exact price, so the fund would not be a martingale."
            remedy = f"Set floor and lag_months to 0, or use one of {', '.join(_GAUSSIAN)}."
            raise ModelError(cause, remedy, f"assets.{name}.parameters")
