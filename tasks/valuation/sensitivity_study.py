"""How one of a product's figures moves from its base case, on common random numbers."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from scenarium.data_contracts.findings import Finding, InputError, suggest
from scenarium.data_contracts.runs.records import Record, flattened, plain
from scenarium.models.inflation.model import INFLATION
from scenarium.models.liabilities.product import standard_error
from scenarium.models.liabilities.valuation import noise_in
from scenarium.models.numerics import Array
from scenarium.tasks.compute import Compute
from scenarium.tasks.reporting.run_records import quotes_record
from scenarium.tasks.valuation.held_models import in_run, models_abroad
from scenarium.tasks.valuation.products.annuity_cautions import doubtful_figures
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.products.cut_off import cut_off
from scenarium.tasks.valuation.projection import Valuation, value_in_memory
from scenarium.tasks.valuation.sensitivity_cases import Case
from scenarium.tasks.valuation.vega import Vega, vegas
from scenarium.tasks.valuation.world import World


@dataclass(frozen=True)
class SensitivityResult:
    figure: str
    base: dict[str, Any]
    cases: list[Record]
    vega: dict[str, Record] = field(repr=False)
    findings: list[Finding] = field(repr=False)


@dataclass(frozen=True, eq=False)
class BaseCase:
    """What each case is compared with. `figure` names the result that is followed."""

    tables: Assumptions
    world: World
    valuation: Valuation
    figure: str

    def figure_in(self, found: Valuation) -> Any:
        figures = dict(flattened(found.figures))
        if self.figure not in figures:
            cause = f"The product has no figure named {self.figure!r}."
            raise InputError.at("", "--figure", cause, suggest(self.figure, figures))
        return figures[self.figure]

    def with_noise(self, found: Valuation) -> Array:
        if (figure := self.figure_in(found)) is None:
            cause = f"{self.figure} has no value once a parameter moves, so it has no vega."
            raise InputError.at("", "--figure", cause, "Follow another figure.")
        noise = noise_in(self.figure, found.product, found.valued)
        return np.append(figure, [] if noise is None else noise)

    def findings(self) -> list[Finding]:
        tables, world, product = self.tables, self.world, self.valuation.product
        doubts = doubtful_figures(product, self.valuation.figures, tables.inputs.file)
        return [*tables.inputs.findings, *cut_off(tables, product, world.basis(), world.calibration), *doubts]


def value_case(tables: Assumptions, world: World, figure: str | None, compute: Compute) -> Valuation:
    """The break-even fee is slow to find, so it is found only when it is the figure."""
    return value_in_memory(tables, world, compute, in_full=figure == "break_even_fee_bp")


def base_case(tables: Assumptions, world: World, valuation: Valuation, figure: str | None) -> BaseCase:
    base = BaseCase(tables, world, valuation, figure or valuation.product.headline)
    base.figure_in(valuation)  # a wrong name is refused before any case is valued
    return base


def compared(case: Case, found: Valuation, base: BaseCase) -> Record:
    figure, reference = base.figure_in(found), base.figure_in(base.valuation)
    after, before = found.valued.best_estimates, base.valuation.valued.best_estimates
    paired = base.world.base.config.simulation.sampling == "antithetic"
    return {
        "group": case.group,
        "value": case.value,
        "figure": figure,
        "change": None if figure is None or reference is None else figure - reference,
        "best_estimate": found.figures["best_estimate"],
        "change_standard_error": standard_error(after - before, paired) if len(after) == len(before) else None,
        "tvog": found.figures["tvog"],
    }


def quote_vegas(base: BaseCase, compute: Compute) -> tuple[list[Vega], list[Finding]]:
    """To the quotes of the rates, of each asset and currency held or in a fund, and of an index under an option."""
    if base.figure_in(base.valuation) is None:
        cause = f"{base.figure} has no value for this product, and so no vega."
        return [], [Finding(base.tables.inputs.file, "--figure", cause, "Follow another figure.", "warning")]
    calibration, needed = base.world.base, in_run(base.world.base, base.valuation.product.needs.assets)
    held = tuple(name for name in calibration.economy.driven if name in needed or calibration.economy.funds)
    held += tuple(models_abroad(calibration, needed))
    if base.valuation.product.has_index_option and INFLATION in calibration.fits:
        held += (INFLATION,)

    def figure_on(moved: World) -> Array:
        return base.with_noise(value_case(base.tables, moved, base.figure, compute))

    found = vegas(calibration, figure_on, held)
    covered = [each.pricing for each in found]
    lacking = [name for name in ("rates", *held) if (own := calibration.all_fits[name].pricing) and own not in covered]
    if found and not lacking:
        return found, []
    file = calibration.market.inputs.config_file.source
    cause = f"The quotes of {', '.join(lacking)} settle no parameter, so they have no vega here."
    if not lacking:
        cause = "No model whose volatility the product depends on is fitted to quotes, so there is no vega to give."
    return found, [Finding(file, "", cause, "Vary stress.volatility_shift instead.", "warning")]


def report_sensitivities(
    base: BaseCase, rows: list[Record], by_quote: list[Vega], findings: list[Finding], report: Path
) -> SensitivityResult:
    from scenarium.tasks.reporting.heat_maps import vega_map
    from scenarium.tasks.reporting.study_reports import write_report
    from scenarium.tasks.reporting.valuation_reports import render_sensitivities

    vega = {each.role: _write_weights(each, report) for each in by_quote}
    inputs, valuation = base.tables.inputs, base.valuation
    record = {
        "product": inputs.file,
        "date": inputs.date,
        "scenarios": len(valuation.valued.insurer),
        "figure": base.figure,
        "base_figure": plain(base.figure_in(valuation)),
        "base": plain(valuation.figures),
        "cases": plain(rows),
        "findings": plain([asdict(finding) for finding in findings]),
        "largest_vegas": [_largest(each) for each in by_quote],
        "vega_maps": [vega_map(each.role, plain(quotes_record(each.pricing.quotes)), each.values) for each in by_quote],
    }
    write_report(report, render_sensitivities(record))
    return SensitivityResult(base.figure, plain(valuation.figures), plain(rows), vega, findings)


def _largest(vega: Vega) -> Record:
    at = np.abs(vega.values).argmax()
    return plain(
        {"role": vega.role, "vega": vega.values[at], "error": None if vega.errors is None else vega.errors[at]}
    )


def _write_weights(vega: Vega, report: Path) -> Record:
    """The quotes, weighted by their vega, go in a table beside the report."""
    from scenarium.tasks.reporting.study_reports import write_report

    table = report.with_name(f"{report.stem}.{vega.role}.csv")
    write_report(table, vega.table.to_csv(index=False, lineterminator="\n"))
    return plain({"terms": vega.terms, "vega": vega.values, "standard_error": vega.errors, "table": str(table)})
