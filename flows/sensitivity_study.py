"""`scenarium study sensitivities`: a product under changed settings, on common random numbers."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from scenarium.data_contracts.config.loading import parse_config
from scenarium.data_contracts.config.toml_text import parse_value
from scenarium.data_contracts.findings import Finding, InputError, suggest
from scenarium.data_contracts.runs.records import Record, plain
from scenarium.flows.arguments import as_overrides
from scenarium.models.liabilities.product import standard_error
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.calibration.stages import calibrate
from scenarium.tasks.compute import Compute
from scenarium.tasks.curves.stages import checked, curves
from scenarium.tasks.ingestion.stages import ingest
from scenarium.tasks.reporting.run_records import quotes_record
from scenarium.tasks.stage import as_task, log
from scenarium.tasks.stressing.sets import stressed_set
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.products.cut_off import cut_off
from scenarium.tasks.valuation.products.kinds import read_product
from scenarium.tasks.valuation.projection import Valuation, value_in_memory
from scenarium.tasks.valuation.vega import Vega, vegas
from scenarium.tasks.valuation.world import World

_PRODUCT, _STRESS, _OWN_STRESS = "product.", "stress", "sensitivity"


@dataclass(frozen=True)
class Case:
    group: str
    value: str
    changes: Mapping[str, Any]


@dataclass(frozen=True)
class SensitivityResult:
    figure: str
    base: dict[str, Any]
    cases: list[Record]
    vega: dict[str, Record] = field(repr=False)
    findings: list[Finding] = field(repr=False)


def varied(vary: Mapping[str, Sequence[Any]] | Sequence[str]) -> list[Case]:
    """Text is KEY=A,B: the values are TOML, or else words."""
    lists = dict(vary) if isinstance(vary, Mapping) else {}
    for text in () if isinstance(vary, Mapping) else vary:
        key, equals, listed = text.partition("=")
        if not (equals and key.strip() and listed.strip()):
            raise InputError.at("--vary", text, "This is not KEY=A,B.", "Write, say, product.lapse.rate=0.03,0.08.")
        values = parse_value(f"[{listed}]", "--vary", key)
        values = values if isinstance(values, list) else [word.strip() for word in listed.split(",")]
        lists[key.strip()] = [*lists.get(key.strip(), ()), *values]
    return [Case(key, str(value), {key: value}) for key, values in lists.items() for value in values]


def _usual_cases(base: Calibration, assets: Sequence[str]) -> list[Case]:
    rates, usual = base.fits["rates"], {}
    if not base.economy.rates.curve_parameters or rates.solution.bounds:
        usual["stress.curve_shift"] = [-0.01, 0.01]
    for name in ("rates", *(name for name in assets if name in base.economy.driven)):
        fit, size = base.fits[name], 0.001 if name == "rates" else 0.02
        if (fit.pricing and fit.solution.bounds) or "volatility" in fit.model.values():
            usual[f"stress.volatility_shift.{name}"] = [size]
    return varied(usual)


def _dotted(changes: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML makes tables of unquoted dotted keys. A quoted one replaces its whole value."""
    for key, value in changes.items():
        if isinstance(value, dict) and "." not in key:
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _with_stress(base: Calibration, keys: list[str]) -> Calibration:
    inputs = base.market.inputs
    stresses = parse_config(
        inputs.config_file.content, inputs.config_file.source, inputs.date, [*inputs.overrides, *keys]
    ).stresses
    return replace(
        base, market=replace(base.market, estimated_config=base.config.model_copy(update={"stresses": stresses}))
    )


def measure_sensitivities(
    config: Path,
    product: Path,
    date: dt.date,
    cases: list[Case],
    figure: str | None,
    with_vega: bool,
    overrides: Sequence[str],
    workers: int | None,
    report: Path,
) -> SensitivityResult:
    from scenarium.tasks.reporting.heat_maps import vega_map
    from scenarium.tasks.reporting.study_reports import write_report
    from scenarium.tasks.reporting.valuation_reports import flattened, render_sensitivities

    compute, in_full = Compute(workers=workers), figure == "break_even_fee_bp"

    @cache
    def calibrated(changes: tuple[str, ...]) -> Calibration:
        market = checked(ingest(config, date, changes))
        return calibrate(market, curves(market))

    @cache
    def assumptions(changes: tuple[str, ...]) -> Assumptions:
        return Assumptions(read_product(product, date, changes))

    def setting(changes: Mapping[str, Any]) -> tuple[Assumptions, World]:
        changes = dict(changes)
        stress, words = changes.pop(_STRESS, None), [*overrides, *as_overrides(changes)]
        own = [f"stresses.{_OWN_STRESS}{word[len(_STRESS) :]}" for word in words if word.startswith(f"{_STRESS}.")]
        of_market = tuple(word for word in words if not word.startswith((_PRODUCT, f"{_STRESS}.")))
        base = _with_stress(calibrated(of_market), own) if own else calibrated(of_market)
        stressed = stressed_set(base, _OWN_STRESS if own else stress) if own or stress else None
        return assumptions(tuple(word[len(_PRODUCT) :] for word in words if word.startswith(_PRODUCT))), World(
            base, stressed
        )

    made, world = setting({})
    base = as_task("value-base", partial(value_in_memory, made, world, compute, in_full=in_full))
    figure = figure or base.product.headline

    def figure_of(found: Valuation) -> Any:
        figures = dict(flattened(found.figures))
        if figure not in figures:
            raise InputError.at(
                "", "--figure", f"The product has no figure named {figure!r}.", suggest(figure, figures)
            )
        return figures[figure]

    reference, rows = figure_of(base), []
    cases = cases or [
        Case(name, "", dict(_dotted(changes))) for name, changes in made.inputs.settings.sensitivities.items()
    ]
    for case in cases or ([] if with_vega else _usual_cases(world.base, base.product.needs.assets)):
        found = as_task("value-case", partial(value_in_memory, *setting(case.changes), compute, in_full=in_full))
        rows.append(_row(case, found, base, figure_of(found), reference, world))
        log.info("%-10s %s %s", "valued", case.group, case.value)
    by_quote, findings = list[Vega](), list(made.inputs.findings)
    findings += cut_off(made, base.product, world.basis(), world.calibration)
    if with_vega:
        held = [
            name for name in world.base.economy.driven if name in base.product.needs.assets or world.base.economy.funds
        ]
        by_quote = vegas(
            world.base, lambda moved: figure_of(value_in_memory(made, moved, compute, in_full=in_full)), tuple(held)
        )
        covered = [each.pricing for each in by_quote]
        if lacking := [n for n in ("rates", *held) if (p := world.base.fits[n].pricing) and p not in covered]:
            cause = f"The quotes of {', '.join(lacking)} settle no parameter, so they have no vega here."
            findings.append(Finding(config.name, "", cause, "Vary stress.volatility_shift instead.", "warning"))
    tables = {each.role: report.with_name(f"{report.stem}.{each.role}.csv") for each in by_quote}
    for each in by_quote:
        write_report(tables[each.role], each.table.to_csv(index=False, lineterminator="\n"))
    record = {"product": product.name, "date": date, "scenarios": len(base.valued.insurer), "figure": figure}
    record |= plain(
        {"base_figure": reference, "base": base.figures, "cases": rows, "findings": [*map(asdict, findings)]}
    )
    maps = [vega_map(each.role, plain(quotes_record(each.pricing.quotes)), each.values) for each in by_quote]
    write_report(report, render_sensitivities(record | {"vega_maps": maps}))
    vega = {
        e.role: plain({"terms": e.pricing.quotes.terms(), "vega": e.values, "table": str(tables[e.role])})
        for e in by_quote
    }
    return SensitivityResult(figure, plain(base.figures), plain(rows), vega, findings)


def _row(case: Case, found: Valuation, base: Valuation, figure: Any, reference: Any, world: World) -> Record:
    after, before = found.valued.best_estimates, base.valued.best_estimates
    paired = world.base.config.simulation.sampling == "antithetic"
    return {
        "group": case.group,
        "value": case.value,
        "figure": figure,
        "change": None if figure is None or reference is None else figure - reference,
        "best_estimate": found.figures["best_estimate"],
        "change_standard_error": standard_error(after - before, paired) if len(after) == len(before) else None,
        "tvog": found.figures["tvog"],
    }
