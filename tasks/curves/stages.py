"""The stage that builds the valuation curve."""

from dataclasses import replace

from scenarium.data_contracts.config.foreign_keys import speaking_of
from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.estimation.stages import estimate
from scenarium.tasks.ingestion.stages import check
from scenarium.tasks.stage import stage


@stage
def curves(market: Market) -> ValuationCurve:
    """Build the valuation curve of each economy."""
    abroad = {}
    for code in market.config.economies:
        with speaking_of(code, market.inputs.config_file.source):
            abroad[code] = own_curve(market.abroad(code))
    return replace(own_curve(market), abroad=abroad)


def own_curve(market: Market) -> ValuationCurve:
    return curve_of(market.tables.get("curve"), market.config, market.inputs)


def checked(inputs: Inputs) -> Market:
    """Checked, and with any estimates. Two checks need the curve, so they are handed its builder here."""
    market = check(inputs, curve_of)
    return estimate(market) if inputs.config.estimates else market
