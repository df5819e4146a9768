"""The studies of a configuration alone: rates models side by side, and convergence."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from scenarium.data_contracts.findings import blaming
from scenarium.flows.market_data import MarketRequest, calibrated
from scenarium.tasks.compute import Compute
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.curves.stages import curves
from scenarium.tasks.ingestion.stages import check, ingest
from scenarium.tasks.progress import one_by_one
from scenarium.tasks.simulation.convergence_study import ConvergencePlan, ConvergenceResult, measure_errors
from scenarium.tasks.simulation.model_study import ModelResult, model_names, quoted_rates, try_model
from scenarium.tasks.stage import as_task


@dataclass(frozen=True)
class ModelsRequest:
    market: MarketRequest
    models: Sequence[str]
    compute: Compute
    report: Path


@dataclass(frozen=True)
class ConvergenceRequest:
    market: MarketRequest
    plan: ConvergencePlan
    compute: Compute
    report: Path


def compare_models(request: ModelsRequest) -> list[ModelResult]:
    from scenarium.tasks.reporting.study_reports import render_model_study, write_report

    names, asked = model_names(request.models), request.market
    market = check(ingest(asked.config, asked.date, asked.overrides), curve_of)
    rates, curve = quoted_rates(market), curves(market)
    trial = partial(try_model, market, curve, rates, compute=request.compute)
    results = one_by_one("model", [(name, partial(as_task, f"study-{name}", partial(trial, name))) for name in names])
    write_report(request.report, render_model_study(market.inputs, [vars(result) for result in results]))
    return results


def measure_convergence(request: ConvergenceRequest) -> ConvergenceResult:
    from scenarium.tasks.reporting.study_reports import render_convergence_study, write_report

    request.plan.check()
    calibration = calibrated(request.market)
    with blaming("", ""):
        result = as_task("convergence", partial(measure_errors, calibration, request.plan, request.compute))
    shown = result.asset, result.calibration_error, result.settings, result.front, result.recommended
    write_report(request.report, render_convergence_study(calibration.market.inputs, *shown, request.plan.seeds))
    return result
