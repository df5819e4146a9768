"""`scenarium study models`: several rates models on the same quotes, side by side."""

import datetime as dt
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.config.models import RatesConfig
from scenarium.data_contracts.findings import InputError, blaming
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.runs.records import plain
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.rates import PRICING_MODELS
from scenarium.tasks.calibration.cascade import calibrate_market
from scenarium.tasks.compute import Compute
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.curves.stages import curves
from scenarium.tasks.ingestion.stages import check, ingest
from scenarium.tasks.simulation.validating import validate_in_memory
from scenarium.tasks.stage import as_task, log

# What a model can share with another. Parameters, bounds and switches stay with the configured one.
_SHARED = ("swaptions", "caps", "objective", "starts", "filter", "weights", "duration", "duration_width")


@dataclass(frozen=True)
class ModelResult:
    """A model that could not be calibrated has only its `problem`."""

    model: str
    problem: str = ""
    fit_bp: float | None = None
    seconds: float | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    on_bound: tuple[str, ...] = ()
    failed_tests: tuple[str, ...] = ()
    ranges: dict[str, Any] = field(default_factory=dict)  # as in validation.json


def compare_models(
    config: Path, date: dt.date, models: Sequence[str], overrides: Sequence[str], workers: int | None, report: Path
) -> list[ModelResult]:
    from scenarium.tasks.reporting.study_reports import render_model_study, write_report

    with blaming("", "--models"):
        names = [one_of(name, PRICING_MODELS, "rates model") for name in dict.fromkeys(models or PRICING_MODELS)]
    market = check(ingest(config, date, overrides), curve_of)
    rates = market.inputs.config.rates
    if rates is None or not rates.tables:
        raise InputError.at(
            config.name, "rates", "There are no quotes to compare models on.", "Name swaptions or caps."
        )
    curve, compute = curves(market), Compute(workers=workers)
    results = [as_task(f"study-{name}", partial(_study, market, curve, rates, name, compute)) for name in names]
    write_report(report, render_model_study(market.inputs, [vars(result) for result in results]))
    return results


def _study(market: Market, curve: ValuationCurve, rates: RatesConfig, name: str, compute: Compute) -> ModelResult:
    if name != rates.model:
        rates = RatesConfig.model_construct(model=name, **{key: getattr(rates, key) for key in _SHARED})
    config = market.inputs.config.model_copy(
        update={"rates": rates, "assets": {}, "inflation": None, "real_world": None, "correlations": {}}
        | {"simulation": market.inputs.config.simulation.model_copy(update={"measure": "risk_neutral"})}
    )
    started = time.perf_counter()
    try:
        calibration = calibrate_market(replace(market, inputs=replace(market.inputs, config=config)), curve)
        seconds = time.perf_counter() - started
        with blaming("", "rates"):
            engine, noise = calibration.engine()
            verdict = validate_in_memory(calibration.gate(engine, noise), engine, config.simulation.scenarios, compute)
    except InputError as error:
        return ModelResult(name, problem=str(error.findings[0]))
    log.info("%-10s done in %.1f s", name, time.perf_counter() - started)
    return ModelResult(
        name,
        fit_bp=calibration.fit_errors["rates"],
        seconds=seconds,
        parameters=calibration.parameters["rates"],
        on_bound=calibration.fits["rates"].solution.on_bound,
        failed_tests=tuple(f"{outcome.name} ({outcome.family})" for outcome in verdict.failures),
        ranges=plain(verdict.ranges),
    )
