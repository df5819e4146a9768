"""The stages from files to calibrated models."""

from scenarium.data_contracts.inputs import Inputs
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.tasks.calibration.cascade import calibrate_market
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.estimation.stages import estimate
from scenarium.tasks.ingestion.stages import check
from scenarium.tasks.stage import stage


def checked(inputs: Inputs) -> Market:
    """Estimation is a stage only of the runs that ask for it."""
    market = check(inputs)
    return estimate(market) if inputs.config.estimation else market


@stage
def calibrate(market: Market, curve: ValuationCurve) -> Calibration:
    """Fit the rates model, then each asset with the rates switched on."""
    return calibrate_market(market, curve)
