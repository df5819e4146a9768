"""What the capital study starts from, and its result and report."""

import csv
import io
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.data_contracts.products.inputs import ProductInputs
from scenarium.data_contracts.runs.records import Record, plain
from scenarium.data_contracts.text import guarded
from scenarium.models.liabilities.product import Product
from scenarium.models.simulation.noise import BLOCK
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.valuation.capital import Sizes
from scenarium.tasks.valuation.held_models import with_each_abroad

_LEAST = {"outer": 1000, "inner": 1, "fitting": 4000}
_LEAST_TO_REPLICATE = _LEAST | {"fitting": 1000}
_MOST = 10_000_000
INSTRUMENTS = 40


@dataclass(frozen=True)
class CapitalResult:
    own_funds: float
    nested: dict[str, Any]
    least_squares: dict[str, Any]
    standard_formula: dict[str, Any]
    risk_margin: float
    findings: list[Finding] = field(repr=False)
    replicating_portfolio: dict[str, Any] | None = None


def sizes_of(counts: Mapping[str, int], replicate: bool = False) -> Sizes:
    """Each count of scenarios, rounded up to whole blocks."""
    least = _LEAST_TO_REPLICATE if replicate else _LEAST
    for name in (name for name, count in counts.items() if not least[name] <= count <= _MOST):
        raise InputError.at("", f"--{name}", f"{counts[name]} is out of range.", f"Give {least[name]:,} to {_MOST:,}.")
    return Sizes(**{name: -(-count // BLOCK) for name, count in counts.items()})


def most_instruments(replicate: bool, instruments: int) -> int | None:
    """None if no portfolio is asked for."""
    if isinstance(instruments, bool) or not isinstance(instruments, Integral) or instruments < 1:
        raise InputError.at("", "--instruments", f"{instruments!r} is out of range.", "Give a whole number from 1.")
    if not replicate and instruments != INSTRUMENTS:
        raise InputError.at("", "--instruments", "This is for a replicating portfolio.", "Add --replicate.")
    return int(instruments) if replicate else None


def without_puts(underlyings: list[str], file: str) -> list[Finding]:
    cause = f"The replicating portfolio has no puts on {', '.join(underlyings)}: these models give them no formula."
    remedy = "Black's formula needs Gaussian rates, and Black-Scholes assets. Judge the portfolio by its error."
    return [Finding(file, "--replicate", cause, remedy, "warning")] if underlyings else []


def portfolio_file(report: Path) -> Path:
    return report.with_name(f"{report.stem}.portfolio.csv")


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


def disagreements(record: Record, file: str) -> list[Finding]:
    """A fit that omits a risk has a small bias on the losses that it thinks the worst."""
    low, high = record["nested"]["interval"]
    return [
        Finding(
            file,
            "",
            f"The capital by {name.replace('_', ' ')}, {found['capital']:.4g}, lies outside the nested interval.",
            "Give it more paths or instruments, or go by the nested figure.",
            "warning",
        )
        for name in ("least_squares", "replicating_portfolio")
        if (found := record[name]) and not np.isclose(found["capital"], record["nested"]["capital"], atol=1e-9)
        if found["interval"][1] < low or found["interval"][0] > high
    ]


def report_capital(figures: Record, inputs: ProductInputs, findings: list[Finding], report: Path) -> CapitalResult:
    from scenarium.tasks.reporting.study_reports import write_report
    from scenarium.tasks.reporting.valuation_reports import render_capital

    record = plain(figures)
    findings = [*findings, *inputs.findings, *disagreements(record, inputs.file)]
    about = {"product": inputs.file, "date": inputs.date, "findings": [asdict(finding) for finding in findings]}
    write_report(report, render_capital(record | about | {"portfolio_file": portfolio_file(report).name}))
    if portfolio := record["replicating_portfolio"]:
        table = csv.DictWriter(text := io.StringIO(), portfolio["holdings"][0], lineterminator="\n")
        table.writeheader()
        table.writerows(held | {"underlying": guarded(held["underlying"] or "")} for held in portfolio["holdings"])
        write_report(portfolio_file(report), text.getvalue())
    keys = ("own_funds", "nested", "least_squares", "replicating_portfolio", "standard_formula", "risk_margin")
    return CapitalResult(**{key: record[key] for key in keys}, findings=findings)
