"""`scenarium study capital`: the one-year loss of a product's own funds, the standard formula, and the risk margin."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from scenarium.data_contracts.findings import Finding, InputError, blaming
from scenarium.data_contracts.runs.records import plain
from scenarium.models.simulation.noise import BLOCK
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.calibration.stages import calibrate
from scenarium.tasks.compute import Compute
from scenarium.tasks.curves.stages import checked, curves
from scenarium.tasks.ingestion.stages import ingest
from scenarium.tasks.valuation import capital
from scenarium.tasks.valuation.products.kinds import read_product
from scenarium.tasks.valuation.stages import check_product
from scenarium.tasks.valuation.world import World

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


def _risk_neutral(calibration: Calibration) -> Calibration:
    """In its configuration too, from which the stresses are calibrated."""
    config = calibration.config
    config = config.model_copy(update={"simulation": config.simulation.model_copy(update={"measure": "risk_neutral"})})
    market, economy = replace(calibration.market, estimated_config=config), replace(calibration.economy, premia=None)
    return replace(calibration, market=market, economy=economy)


def measure_capital(
    config: Path,
    product: Path,
    date: dt.date,
    counts: dict[str, int],
    overrides: Sequence[str],
    scheduler: str | None,
    workers: int | None,
    report: Path,
) -> CapitalResult:
    from scenarium.tasks.reporting.study_reports import write_report
    from scenarium.tasks.reporting.valuation_reports import render_capital

    for name in (name for name, count in counts.items() if not _LEAST[name] <= count <= _MOST):
        raise InputError.at("", f"--{name}", f"{counts[name]} is out of range.", f"Give {_LEAST[name]:,} to {_MOST:,}.")
    compute, sizes = Compute(scheduler, workers), capital.Sizes(**{name: -(-n // BLOCK) for name, n in counts.items()})
    inputs = read_product(
        product, date, [word.removeprefix("product.") for word in overrides if word.startswith("product.")]
    )
    changes, findings = [word for word in overrides if not word.startswith("product.")], []
    given = ingest(config, date, changes)
    if given.config.real_world:
        given = ingest(config, date, [*changes, "simulation.measure=real_world"])
    else:
        cause = "There is no [real_world], so the first year has no risk premia."
        findings.append(Finding(config.name, "real_world", cause, "Add them.", "warning"))
    market = checked(given)
    real_world = calibrate(market, curves(market))
    tables, built = check_product(inputs, World(real_world))
    base, holdings = _risk_neutral(real_world), inputs.settings.own_assets
    with blaming(inputs.file, "own_assets"):
        replace(built.needs, assets=tuple(holdings)).dates_in(base.engine()[0].layout)
    with blaming(config.name, ""):
        record = capital.one_year_loss(capital.make_nesting(real_world, built, holdings, findings), sizes, compute)
    record = plain(record | capital.standard_charges(base, tables, Compute(workers=workers), findings))
    findings += inputs.findings
    about = {"product": product.name, "date": date, "findings": [asdict(finding) for finding in findings]}
    write_report(report, render_capital(record | about))
    keys = ("own_funds", "nested", "least_squares", "standard_formula", "risk_margin")
    return CapitalResult(**{key: record[key] for key in keys}, findings=findings)
