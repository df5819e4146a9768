"""The stage that builds the valuation curve."""

from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.estimation.stages import estimate
from scenarium.tasks.ingestion.stages import check
from scenarium.tasks.stage import stage


@stage
def curves(market: Market) -> ValuationCurve:
    """Build the valuation curve."""
    return curve_of(market.tables.get("curve"), market.config, market.inputs)


def checked(inputs: Inputs) -> Market:
    """Checked, and with any estimates. Two checks need the curve, so they are handed its builder here."""
    market = check(inputs, curve_of)
    return estimate(market) if inputs.config.estimation else market
