"""`scenarium study change`: from a product's value on one run to that on another, a part of the market a step."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.published_set import PublishedSet
from scenarium.flows.market_data import balanced
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.calibration.stages import calibrate
from scenarium.tasks.compute import Compute
from scenarium.tasks.curves.stages import checked, curves
from scenarium.tasks.ingestion.kept_inputs import kept_inputs
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.progress import log, working_on
from scenarium.tasks.stage import as_task
from scenarium.tasks.valuation import change_study
from scenarium.tasks.valuation.change_study import TIME, ChangeResult, Step, figure_of
from scenarium.tasks.valuation.mixed_markets import MARKET_STEPS, OTHERS, SAMPLING_KEYS, MixedMarkets, differences
from scenarium.tasks.valuation.products.assumptions import Assumptions
from scenarium.tasks.valuation.recorded_world import recorded_world
from scenarium.tasks.valuation.sensitivity_study import value_case
from scenarium.tasks.valuation.stages import check_product, value
from scenarium.tasks.valuation.suitability import economy_named, mismatches, require_deflator, require_finite
from scenarium.tasks.valuation.world import World


@dataclass(frozen=True)
class ChangeRequest:
    runs: tuple[Folder, Folder]
    allow_rejected: bool
    product: Path
    overrides: Sequence[str]  # of the product's keys
    figure: str | None
    compute: Compute
    report: Path
    currency: str | None = None


@dataclass(frozen=True, eq=False)
class _End:
    """The product on one run's stored scenarios, as `value` finds it."""

    source: PublishedSet
    world: World
    tables: Assumptions
    figure: float
    findings: list[Finding]


def measure_change(request: ChangeRequest) -> ChangeResult:
    sources = [PublishedSet.of(run, None, request.allow_rejected) for run in request.runs]
    change_study.require_comparable(*sources)
    name = request.figure or "best_estimate"
    first, second = (_end(source, request, name) for source in sources)
    findings = list(dict.fromkeys([*first.findings, *second.findings]))
    if first.tables.inputs.date > second.tables.inputs.date:
        findings.append(
            Finding("", "", "The first run is the later one, so the walk goes back in time.", "", "warning")
        )

    def figure(tables: Assumptions, calibration: Calibration) -> float:
        return figure_of(
            as_task(
                "value-step",
                partial(value_case, tables, World(calibration, code=first.world.code), name, request.compute),
            ),
            name,
        )

    steps = list(_walk(first, second, figure, request.compute, findings))
    old, new = (end.world.base.config.simulation for end in (first, second))
    resampled = [f"simulation.{key}" for key in SAMPLING_KEYS if getattr(old, key) != getattr(new, key)]
    steps = change_study.closed(steps, first.figure, second.figure, resampled)
    result = ChangeResult(name, first.figure, second.figure, steps, findings)
    change_study.report_change(result, second.tables.inputs.file, (first.source, second.source), request.report)
    return result


def _end(source: PublishedSet, request: ChangeRequest, name: str) -> _End:
    require_deflator(source)
    inputs = read_product(request.product, source.manifest.valuation_date, request.overrides)
    world, findings = recorded_world(source)
    world = replace(world, code=economy_named(request.currency, source))
    tables, product = check_product(inputs, world)
    found = value(product, source, world, request.compute)
    require_finite(found, source)
    findings += *mismatches(inputs, source, world), *inputs.findings
    return _End(source, world, tables, figure_of(found, name), findings)


def _walk(
    first: _End,
    second: _End,
    figure: Callable[[Assumptions, Calibration], float],
    compute: Compute,
    findings: list[Finding],
) -> Iterator[Step]:
    """Every step is valued in memory, on the first run's random numbers."""
    markets = MixedMarkets(*(checked(kept_inputs(end.source.run)) for end in (first, second)))
    market = markets.after(())
    calibration = replace(calibrate(market, curves(market)), choice=first.world.base.choice)
    start, tables = figure(first.tables, calibration), second.tables
    dated, level = change_study.product_differences(first.tables.inputs, tables.inputs), start
    for count, name in enumerate((TIME, *MARKET_STEPS)):
        try:
            following = markets.after(MARKET_STEPS[:count])
            moved = differences(market, following)
            with working_on(name):
                refitted = calibrate(following, curves(following)) if moved else None
                models = _on_the_numbers_of(calibration, refitted, compute) if refitted else calibration
                reached = figure(tables, models) if moved or dated else level
        except InputError as error:
            if name == OTHERS:
                raise
            cause = f"The step {name!r} cannot be taken alone, so its change is in a later one. {error.findings[0]}"
            findings.append(Finding("", "", cause, "", "warning"))
            yield Step(name, 0.0, [])
            continue
        log.info("%-10s %s", "valued", name)
        yield Step(name, reached - level, [*dated, *moved])
        market, calibration, level, dated = following, models, reached, []


def _on_the_numbers_of(before: Calibration, after: Calibration, compute: Compute) -> Calibration:
    """A balanced set keeps its members, unless other drivers or steps make the pool another one."""
    old, new = (each.engine()[1] for each in (before, after)) if before.choice else (None, None)
    is_same_pool = old and new and (old.streams, old.grid) == (new.streams, new.grid)
    return balanced(replace(after, choice=before.choice if is_same_pool else None), compute)
