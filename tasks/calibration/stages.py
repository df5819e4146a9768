"""The stage that fits the models."""

from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.tasks.calibration.cascade import calibrate_market
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.stage import stage


@stage
def calibrate(market: Market, curve: ValuationCurve) -> Calibration:
    """Fit the rates model, then each asset with the rates switched on."""
    return calibrate_market(market, curve)
