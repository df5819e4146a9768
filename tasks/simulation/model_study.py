"""One rates model on another's quotes: its fit, and how its scenarios behave."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from scenarium.data_contracts.config.base import one_of
from scenarium.data_contracts.config.models import RatesConfig
from scenarium.data_contracts.findings import InputError, blaming
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.runs.records import plain
from scenarium.data_contracts.valuation_curve import ValuationCurve
from scenarium.models.rates import PRICING_MODELS, RATES_MODELS
from scenarium.tasks.calibration.cascade import calibrate_market
from scenarium.tasks.compute import Compute
from scenarium.tasks.simulation.validating import validate_in_memory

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


def model_names(models: Sequence[str]) -> list[str]:
    known = [name for name, family in RATES_MODELS.items() if family.has_deflator]
    with blaming("", "--models"):
        return [one_of(name, known, "rates model") for name in dict.fromkeys(models or PRICING_MODELS)]


def quoted_rates(market: Market) -> RatesConfig:
    rates, file = market.config.rates, market.inputs.config_file.source
    if rates is None or not rates.tables:
        raise InputError.at(file, "rates", "There are no quotes to compare models on.", "Name swaptions or caps.")
    return rates


def _with_only(market: Market, rates: RatesConfig, name: str) -> Market:
    """The market with that rates model alone at home, risk-neutral."""
    if name != rates.model:
        rates = RatesConfig.model_construct(model=name, **{key: getattr(rates, key) for key in _SHARED})
    config = market.config.model_copy(
        update={
            "rates": rates,
            "assets": {},
            "inflation": None,
            "real_world": None,
            "correlations": {},
            "economies": {},
        }
        | {"simulation": market.inputs.config.simulation.model_copy(update={"measure": "risk_neutral"})}
    )
    return replace(market, inputs=replace(market.inputs, config=config), estimated_config=None)


def try_model(market: Market, curve: ValuationCurve, rates: RatesConfig, name: str, compute: Compute) -> ModelResult:
    alone, count = _with_only(market, rates, name), market.inputs.config.simulation.scenarios
    started = time.perf_counter()
    try:
        calibration = calibrate_market(alone, curve)
        seconds = time.perf_counter() - started
        with blaming("", "rates"):
            engine, noise = calibration.engine()
            verdict = validate_in_memory(calibration.gate(engine, noise), engine, count, compute)
    except InputError as error:
        return ModelResult(name, problem=str(error.findings[0]))
    return ModelResult(
        name,
        fit_bp=calibration.fit_errors["rates"],
        seconds=seconds,
        parameters=calibration.parameters["rates"],
        on_bound=calibration.fits["rates"].solution.on_bound,
        failed_tests=tuple(f"{outcome.name} ({outcome.family})" for outcome in verdict.failures),
        ranges=plain(verdict.ranges),
    )
