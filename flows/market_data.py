"""The first stages alone: from a configuration's files to its findings, its curve or its models."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarium.data_contracts.config.credit import credit_model_name
from scenarium.data_contracts.findings import Finding, InputError, blaming, raise_on_errors
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.option_quotes import real_curve
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.curves import Curve
from scenarium.tasks.calibration.credit import check_ratings
from scenarium.tasks.calibration.market_quotes import MarketQuotes
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.calibration.stages import calibrate
from scenarium.tasks.compute import Compute
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.curves.stages import checked, curves
from scenarium.tasks.estimation.stages import estimate
from scenarium.tasks.ingestion.checking import examine_inputs
from scenarium.tasks.ingestion.reading import read_inputs
from scenarium.tasks.ingestion.stages import check, ingest
from scenarium.tasks.simulation.balancing import balance
from scenarium.tasks.stage import as_task
from scenarium.tasks.stressing.credit import stressed_quotes
from scenarium.tasks.stressing.definitions import define
from scenarium.tasks.stressing.shocked_curves import curve_under
from scenarium.tasks.valuation.balance_on import own_features


@dataclass(frozen=True)
class MarketRequest:
    """Prefect records a request in full, so one holds only names of secrets, as `${NAME}`, never their values."""

    config: Path
    date: dt.date
    overrides: Sequence[str]


def checked_market(request: MarketRequest) -> Market:
    return checked(ingest(request.config, request.date, request.overrides))


def calibrated(request: MarketRequest) -> Calibration:
    market = checked_market(request)
    return calibrate(market, curves(market))


def check_market(request: MarketRequest) -> list[Finding]:
    return _with_curves(checked_market(request))


def check_showing(request: MarketRequest, show: Callable[[list[dict[str, Any]]], None]) -> list[Finding]:
    """As `check_market`, but `show` is handed the tables that could be read before any error in them is raised."""
    inputs = ingest(request.config, request.date, request.overrides)
    market = as_task("check", lambda: examine_inputs(inputs, curve_of))
    show(market.described())
    raise_on_errors(market.findings)
    return _with_curves(estimate(market) if inputs.config.estimation else market)


def _with_curves(market: Market) -> list[Finding]:
    """The market's findings, and those of building each of its curves."""
    built, stresses = curves(market), market.config.stresses
    for name in stresses.names if stresses else ():
        curve_under(name, market, built)
    for name in market.config.credit:
        _check_credit(market, built, name)
    return [*market.findings, *built.findings]


def _check_credit(market: Market, curve: ValuationCurve, name: str) -> None:
    config = market.config
    with blaming(market.inputs.config_file.source, credit_model_name(name)):
        check_ratings(market, name, MarketQuotes(market).credit(name, curve).issuer)
        for stress in config.stresses.names if config.stresses else ():
            stressed_quotes(market, curve, define(stress, config, market.inputs.date), name, [])


def curve_with_findings(
    request: MarketRequest, real: bool, stress: str | None
) -> tuple[Curve, dict[str, Any], list[Finding]]:
    """The other tables are not needed, so their absence or faults stop nothing."""
    inputs = read_inputs(request.config, request.date, request.overrides, ("curve", *["inflation.swaps"] * real))
    market = check(inputs, curve_of)
    built = curve_under(stress, market, curves(market))
    findings = [*market.findings, *built.findings]
    if not real:
        return built.curve, built.parameters, findings
    if "inflation.swaps" not in market.tables:
        raise InputError.at(
            inputs.config_file.source, "inflation.swaps", "This key is missing.", "Name the swaps' file."
        )
    implied = real_curve(market.tables["inflation.swaps"], built.curve)
    return implied, implied.describe(), findings


def balanced(calibration: Calibration, compute: Compute) -> Calibration:
    """With its scenarios chosen, if the sampling asks for a choice."""
    if calibration.config.simulation.sampling != "balanced" or calibration.choice:
        return calibration
    return balance(calibration, own_features(calibration), compute)
