"""A run's curve with another volatility adjustment, or with none."""

from dataclasses import replace

from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.errors import ModelError
from scenarium.tasks.curves.building import build_curve
from scenarium.tasks.ingestion.checking import read_input


def with_adjustment(market: Market, base: ValuationCurve, adjustment: bool | float) -> ValuationCurve:
    """EIOPA's workbook holds a curve with its adjustment and one without, so the file is read again."""
    config, inputs = market.inputs.config, market.inputs
    if adjustment == config.curve.volatility_adjustment:
        return base
    if "curve" not in market.tables:
        raise ModelError("There is no curve to adjust.", "Add [curve].", "volatility_adjustment")
    config = config.model_copy(update={"curve": config.curve.model_copy(update={"volatility_adjustment": adjustment})})
    table = read_input(replace(inputs, config=config), "curve", inputs.files["curve"], inputs.date)
    return build_curve(table, config, inputs.date)
