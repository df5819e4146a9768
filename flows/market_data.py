"""The first stages alone: from a configuration's files to its findings, its curve or its models."""

import datetime as dt
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scenarium.data_contracts.config.credit import credit_model_name
from scenarium.data_contracts.config.foreign_keys import foreign_code, from_abroad, speaking_of
from scenarium.data_contracts.findings import Finding, InputError, blaming, raise_on_errors
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.option_quotes import real_curve
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.currency.names import section_of
from scenarium.models.curves import Curve
from scenarium.tasks.calibration.credit import check_ratings
from scenarium.tasks.calibration.currencies import cautions_between
from scenarium.tasks.calibration.market_quotes import MarketQuotes
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.calibration.stages import calibrate
from scenarium.tasks.compute import Compute
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.curves.stages import checked, curves, own_curve
from scenarium.tasks.estimation.stages import estimate
from scenarium.tasks.ingestion.checking import examine_inputs
from scenarium.tasks.ingestion.reading import read_config, read_inputs
from scenarium.tasks.ingestion.stages import check, ingest
from scenarium.tasks.simulation.balancing import balance
from scenarium.tasks.stage import as_task
from scenarium.tasks.stressing.credit import stressed_quotes
from scenarium.tasks.stressing.currencies import part_of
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
    return _with_curves(estimate(market) if inputs.config.estimates else market)


def _with_curves(market: Market) -> list[Finding]:
    """The market's findings, and those of building each of its curves."""
    built, file = curves(market), market.inputs.config_file.source
    _check_economy(market, built, None)
    findings = [*market.findings, *built.findings]
    for code, own in built.abroad.items():
        with speaking_of(code, file):
            _check_economy(market, own, code)
        findings += from_abroad(code, own.findings, file)
    return [*findings, *cautions_between(market.config, file)]


def _check_economy(whole: Market, curve: ValuationCurve, code: str | None) -> None:
    config, market = whole.config, whole.abroad(code) if code else whole
    for name in config.stress_names:
        curve_under(name, whole, curve, code)
    for name in market.config.credit:
        with blaming(market.inputs.config_file.source, credit_model_name(name)):
            check_ratings(market, name, MarketQuotes(market).credit(name, curve).issuer)
            for stress in (define(each, config, market.inputs.date) for each in config.stress_names):
                stressed_quotes(market, curve, part_of(stress, config, code), name, [])


def curve_with_findings(
    request: MarketRequest, real: bool, stress: str | None, currency: str | None = None
) -> tuple[Curve, dict[str, Any], list[Finding]]:
    """The other tables are not needed, so their absence or faults stop nothing."""
    config_file, config = read_config(request.config, request.date, request.overrides)
    code = foreign_code(currency, config.currency, config.economies, config_file.source)
    roles = [f"{section_of(code)}.{role}" if code else role for role in ("curve", *["inflation.swaps"] * real)]
    whole = check(read_inputs(request.config, request.date, request.overrides, roles), curve_of)
    market = whole.abroad(code) if code else whole
    with speaking_of(code, config_file.source) if code else nullcontext():
        built = curve_under(stress, whole, own_curve(market), code)
        findings = [*whole.findings, *built.findings]
        if not real:
            return built.curve, built.parameters, findings
        if market.config.rates and market.config.rates.model == "brennan_xia":
            remedy = "Read models.rates.real_zero_rate in a run's calibration.json."
            raise InputError.at(config_file.source, "rates", "This real curve is the calibrated model's.", remedy)
        if "inflation.swaps" not in market.tables:
            raise InputError.at(config_file.source, "inflation.swaps", "This key is missing.", "Name the swaps' file.")
    implied = real_curve(market.tables["inflation.swaps"], built.curve)
    return implied, implied.describe(), findings


def balanced(calibration: Calibration, compute: Compute) -> Calibration:
    """With its scenarios chosen, if the sampling asks for a choice."""
    if calibration.config.simulation.sampling != "balanced" or calibration.choice:
        return calibration
    return balance(calibration, own_features(calibration), compute)
