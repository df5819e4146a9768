"""The stages from files to calibrated models."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.inputs import Inputs, read_inputs
from scenarium.data_contracts.market import Market, check_inputs
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.tasks.calibration.cascade import calibrate_market
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.curves.building import build_curve, model_curve
from scenarium.tasks.estimation.open_keys import estimate_from_histories
from scenarium.tasks.stage import stage


@stage
def ingest(config: Path, date: dt.date, overrides: Sequence[str]) -> Inputs:
    """Read the configuration and the files it names, and keep their bytes."""
    return read_inputs(config, date, overrides)


@stage
def check(inputs: Inputs) -> Market:
    """Parse the tables and hold them to their contracts."""
    return check_inputs(inputs)


@stage
def estimate(market: Market) -> Market:
    """Estimate from histories what the configuration leaves open."""
    return estimate_from_histories(market)


def checked(inputs: Inputs) -> Market:
    """Estimation is a stage only of the runs that ask for it."""
    market = check(inputs)
    return estimate(market) if inputs.config.estimation else market


@stage
def curves(market: Market) -> ValuationCurve:
    """Build the valuation curve."""
    if "curve" not in market.tables:
        with blaming(market.inputs.config_file.source, "rates"):
            return model_curve(market.config)
    return build_curve(market.tables["curve"], market.inputs.config, market.inputs.date)


@stage
def calibrate(market: Market, curve: ValuationCurve) -> Calibration:
    """Fit the rates model, then each asset with the rates switched on."""
    return calibrate_market(market, curve)
