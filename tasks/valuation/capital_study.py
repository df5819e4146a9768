"""What the capital study starts from, and its result and report."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.runs.records import Record, plain
from scenarium.models.liabilities.product import Product
from scenarium.models.simulation.noise import BLOCK
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.valuation.capital import Sizes
from scenarium.tasks.valuation.held_models import with_each_abroad

_LEAST = {"outer": 1000, "inner": 1, "fitting": 4000}
_MOST = 10_000_000


@dataclass(frozen=True)
class CapitalResult:
    own_funds: float
    nested: dict[str, Any]
    least_squares: dict[str, Any]
    standard_formula: dict[str, Any]
    risk_margin: float
    findings: list[Finding] = field(repr=False)


def sizes_of(counts: Mapping[str, int]) -> Sizes:
    """Each count of scenarios, rounded up to whole blocks."""
    for name in (name for name, count in counts.items() if not _LEAST[name] <= count <= _MOST):
        raise InputError.at("", f"--{name}", f"{counts[name]} is out of range.", f"Give {_LEAST[name]:,} to {_MOST:,}.")
    return Sizes(**{name: -(-count // BLOCK) for name, count in counts.items()})


def without_premia(file: str) -> Finding:
    cause = "There is no [real_world], so the first year has no risk premia."
    return Finding(file, "real_world", cause, "Add them.", "warning")


def risk_neutral(calibration: Calibration) -> Calibration:
    """In its configuration too, from which the stresses are calibrated."""
    config = calibration.config
    config = config.model_copy(update={"simulation": config.simulation.model_copy(update={"measure": "risk_neutral"})})
    market, economy = replace(calibration.market, estimated_config=config), replace(calibration.economy, premia=None)
    abroad = {code: risk_neutral(each) for code, each in calibration.abroad.items()}
    economy = with_each_abroad(economy, lambda risk: replace(risk, economy=abroad[risk.code].economy, rate_premia=None))
    return replace(calibration, market=market, economy=economy, abroad=abroad)


def check_own_assets(inputs: ProductInputs, product: Product, base: Calibration) -> None:
    with blaming(inputs.file, "own_assets"):
        product.denomination.layout(base.engine()[0].layout, inputs.settings.own_assets)


def report_capital(figures: Record, inputs: ProductInputs, findings: list[Finding], report: Path) -> CapitalResult:
    from scenarium.tasks.reporting.study_reports import write_report
    from scenarium.tasks.reporting.valuation_reports import render_capital

    record, findings = plain(figures), [*findings, *inputs.findings]
    about = {"product": inputs.file, "date": inputs.date, "findings": [asdict(finding) for finding in findings]}
    write_report(report, render_capital(record | about))
    keys = ("own_funds", "nested", "least_squares", "standard_formula", "risk_margin")
    return CapitalResult(**{key: record[key] for key in keys}, findings=findings)
