"""The studies of a product: its sensitivities, and its capital. The market's overrides include `product.KEY`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from scenarium.data_contracts.config.simulation import SimulationConfig
from scenarium.data_contracts.findings import Finding, blaming
from scenarium.flows.market_data import MarketRequest, balanced, calibrated
from scenarium.models.balancing.choice import Choice
from scenarium.models.liabilities.nesting import Nesting
from scenarium.models.liabilities.replication import Replication
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.calibration.stages import calibrate
from scenarium.tasks.compute import Compute
from scenarium.tasks.curves.stages import checked, curves
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.ingestion.stages import ingest
from scenarium.tasks.progress import one_by_one
from scenarium.tasks.stage import as_task
from scenarium.tasks.valuation.capital import make_nesting, one_year_loss, standard_charges, with_outer_model
from scenarium.tasks.valuation.capital_study import (
    CapitalResult,
    check_own_assets,
    report_capital,
    risk_neutral,
    sizes_of,
    without_premia,
    without_puts,
)
from scenarium.tasks.valuation.outer_config import named_in_full, not_given, of_outer, require_what_is_held
from scenarium.tasks.valuation.sensitivity_cases import Case, Variants, named_cases, usual_cases
from scenarium.tasks.valuation.sensitivity_study import (
    SensitivityResult,
    base_case,
    compared,
    quote_vegas,
    report_sensitivities,
    value_case,
)
from scenarium.tasks.valuation.stages import check_product
from scenarium.tasks.valuation.study_overrides import of_config, of_product
from scenarium.tasks.valuation.world import World


@dataclass(frozen=True)
class SensitivityRequest:
    market: MarketRequest
    product: Path
    cases: list[Case]
    figure: str | None
    with_vega: bool
    compute: Compute
    report: Path


@dataclass(frozen=True)
class CapitalRequest:
    market: MarketRequest
    product: Path
    counts: Mapping[str, int]  # of outer, inner and fitting scenarios
    compute: Compute
    report: Path
    instruments: int | None = None  # the most in a replicating portfolio, if one is wanted
    outer: MarketRequest | None = None  # of the first year


def measure_sensitivities(request: SensitivityRequest) -> SensitivityResult:
    market, figure, compute = request.market, request.figure, request.compute
    chosen: dict[SimulationConfig, Choice | None] = {}

    def on_common_numbers(changes: tuple[str, ...]) -> Calibration:
        found = calibrated(replace(market, overrides=changes))
        found = balanced(replace(found, choice=chosen.get(found.config.simulation)), compute)
        chosen[found.config.simulation] = found.choice
        return found

    variants = Variants(
        market.overrides,
        calibrate=on_common_numbers,
        read=partial(read_product, request.product, market.date),
    )
    tables, world = variants.under({})
    valuation = as_task("value-base", partial(value_case, tables, world, figure, compute))
    base = base_case(tables, world, valuation, figure)

    cases = request.cases or named_cases(tables.inputs)
    if not cases and not request.with_vega:
        cases = usual_cases(world.base, valuation.product.needs.assets)

    def row(case: Case) -> dict[str, Any]:
        found = as_task("value-case", partial(value_case, *variants.under(case.changes), figure, compute))
        return compared(case, found, base)

    rows = one_by_one("case", [(f"{case.group} {case.value}", partial(row, case)) for case in cases])
    findings = [*world.base.warnings, *base.findings()]
    by_quote, warnings = quote_vegas(base, compute) if request.with_vega else ([], [])
    return report_sensitivities(base, rows, by_quote, findings + warnings, request.report)


def measure_capital(request: CapitalRequest) -> CapitalResult:
    market, sizes = request.market, sizes_of(request.counts, request.instruments is not None)
    inputs = read_product(request.product, market.date, of_product(market.overrides))
    real_world, findings = _with_any_premia(replace(market, overrides=of_config(market.overrides)))
    findings = [*real_world.warnings, *([] if request.outer else findings)]
    tables, product = check_product(inputs, World(real_world))
    base = risk_neutral(real_world)
    check_own_assets(inputs, product, base)
    with blaming(market.config.name, ""):
        nesting = make_nesting(real_world, product, inputs.settings.own_assets, findings)
        if request.outer:
            nesting = _from_outer(request.outer, nesting, real_world, findings)
        replication = Replication(nesting, request.instruments) if request.instruments else None
        findings += without_puts(replication.left_out, market.config.name) if replication else []
        loss = one_year_loss(nesting, sizes, request.compute, replication)
    here = Compute(workers=request.compute.workers)
    charges = standard_charges(balanced(base, here), tables, here, findings)
    about = {"outer_config": request.outer and str(request.outer.config)}
    return report_capital(loss | charges | about, inputs, findings, request.report)


def _from_outer(request: MarketRequest, nesting: Nesting, inner: Calibration, findings: list[Finding]) -> Nesting:
    file = request.config.name
    with of_outer(request.config), blaming(file, ""):
        outer, found = _with_any_premia(request)
        require_what_is_held(nesting, inner, outer, file)
        nesting = with_outer_model(nesting, outer, found)
    found += [*outer.warnings, *not_given(nesting, inner, file)]
    findings += named_in_full(found, request.config)
    return nesting


def _with_any_premia(request: MarketRequest) -> tuple[Calibration, list[Finding]]:
    """Calibrated in the real-world measure if the configuration has one, whatever measure its runs use."""
    given, findings = ingest(request.config, request.date, request.overrides), []
    if given.config.real_world:
        given = ingest(request.config, request.date, [*request.overrides, "simulation.measure=real_world"])
    elif given.config.simulation.measure != "real_world":
        findings.append(without_premia(request.config.name))
    market = checked(given)
    return calibrate(market, curves(market)), findings
