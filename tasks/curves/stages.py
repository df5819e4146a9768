"""The stage that builds the valuation curve."""

from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.tasks.curves.building import build_curve, model_curve
from scenarium.tasks.stage import stage


@stage
def curves(market: Market) -> ValuationCurve:
    """Build the valuation curve."""
    if "curve" not in market.tables:
        with blaming(market.inputs.config_file.source, "rates"):
            return model_curve(market.config)
    return build_curve(market.tables["curve"], market.inputs.config, market.inputs.date)
