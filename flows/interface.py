"""The functions of `import scenarium` that start from a configuration."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from scenarium.data_contracts.findings import Finding, InputError, blaming, raise_on_errors
from scenarium.data_contracts.market import Market
from scenarium.data_contracts.option_quotes import real_curve
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.store import as_dataset
from scenarium.flows.arguments import Date, Overrides, as_date, as_overrides
from scenarium.flows.backfill import BackfillResult, run_backfill
from scenarium.flows.pipeline import RunResult, recording_failure, run_pipeline
from scenarium.models.curves import Curve
from scenarium.models.simulation.noise import spans
from scenarium.models.simulation.scenarios import Scenarios
from scenarium.tasks.calibration import stages as calibration_stages
from scenarium.tasks.calibration.result import Calibration
from scenarium.tasks.compute import Compute
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.curves.stages import checked, curves
from scenarium.tasks.estimation.stages import estimate
from scenarium.tasks.ingestion.checking import examine_inputs
from scenarium.tasks.ingestion.reading import read_config, read_inputs
from scenarium.tasks.ingestion.stages import check as check_stage
from scenarium.tasks.ingestion.stages import ingest
from scenarium.tasks.simulation.sampling import make_sampler
from scenarium.tasks.stage import as_task
from scenarium.tasks.stressing.shocked_curves import curve_under


def check(config: str | Path, date: Date, *, overrides: Overrides = None) -> list[Finding]:
    """Read and check the inputs. Return the warnings; raise InputError if there is an error."""
    return _with_curves(checked(ingest(Path(config), as_date(date), as_overrides(overrides))))


def check_showing(
    config: str | Path, date: Date, overrides: Overrides, show: Callable[[list[dict[str, Any]]], None]
) -> list[Finding]:
    """As `check`, but `show` is handed the tables that could be read before any error in them is raised."""
    inputs = ingest(Path(config), as_date(date), as_overrides(overrides))
    market = as_task("check", lambda: examine_inputs(inputs, curve_of))
    show(market.described())
    raise_on_errors(market.findings)
    return _with_curves(estimate(market) if inputs.config.estimation else market)


def _with_curves(market: Market) -> list[Finding]:
    """The market's findings, and those of building each of its curves."""
    built, stresses = curves(market), market.config.stresses
    for name in stresses.names if stresses else ():
        curve_under(name, market, built)
    return [*market.findings, *built.findings]


def curve(
    config: str | Path, date: Date, *, overrides: Overrides = None, real: bool = False, stress: str | None = None
) -> Curve:
    """The valuation curve, or the real curve that the inflation swaps imply."""
    return curve_with_findings(config, date, overrides, real, stress)[0]


def curve_with_findings(
    config: str | Path, date: Date, overrides: Overrides, real: bool, stress: str | None = None
) -> tuple[Curve, dict[str, Any], list[Finding]]:
    """The other tables are not needed, so their absence or faults stop nothing."""
    inputs = read_inputs(Path(config), as_date(date), as_overrides(overrides), ("curve", *["inflation.swaps"] * real))
    market = check_stage(inputs, curve_of)
    built = curve_under(stress, market, curves(market))
    findings = [*market.findings, *built.findings]
    if not real:
        return built.curve, built.parameters, findings
    if "inflation.swaps" not in market.tables:
        raise InputError.at(
            inputs.config_file.source, "inflation.swaps", "This key is missing.", "Name the swaps' file."
        )
    implied = real_curve(market.tables["inflation.swaps"], built.curve)
    return implied, implied.describe(), findings


def calibrate(config: str | Path, date: Date, *, overrides: Overrides = None) -> Calibration:
    """Calibrate the configuration's models, in memory and without Prefect."""
    market = checked(ingest(Path(config), as_date(date), as_overrides(overrides)))
    return calibration_stages.calibrate(market, curves(market))


def simulate(calibration: Calibration, *, workers: int | None = None) -> xr.Dataset:
    """The scenarios that a run would store, in memory. They are not validated."""
    inputs, settings = calibration.market.inputs, calibration.config.simulation
    with blaming(inputs.config_file.source, ""):
        compute = Compute(workers=workers)
        sampler = make_sampler(*calibration.engine(), settings, compute)
        jobs = [partial(sampler.simulate, *span) for span in spans(settings.scenarios)]
        scenarios = Scenarios.join(compute.run("simulate", jobs))
    variables = {name: values.astype(settings.dtype, copy=False) for name, values in scenarios.variables.items()}
    return as_dataset(inputs, scenarios.layout, variables)


def run(
    config: str | Path,
    date: Date,
    *,
    out: str | Path = "runs",
    overrides: Overrides = None,
    direct: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
) -> RunResult:
    """The whole pipeline, as a Prefect flow unless `direct`. A rejected run is returned, not raised."""
    day, changes, folder, compute = as_date(date), as_overrides(overrides), Folder.at(out), Compute(scheduler, workers)
    if direct:
        return run_pipeline(Path(config), day, folder, changes, compute)
    # A mistake in the configuration should not wait for a server to start, nor be sent to one.
    with recording_failure(folder, day):
        read_config(Path(config), day, changes)
    return as_flow("production_run", str(config), day, str(folder), changes, scheduler, workers)


def backfill(
    config: str | Path,
    first: Date,
    last: Date,
    *,
    out: str | Path = "runs",
    overrides: Overrides = None,
    direct: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
    parallel: int | None = None,
) -> BackfillResult:
    """Every month-end from `first` to `last`. A month that fails is in the result, not raised."""
    start, end, changes, folder = as_date(first), as_date(last), as_overrides(overrides), Folder.at(out)
    compute = Compute(scheduler, workers)
    if direct:
        return run_backfill(Path(config), start, end, folder, changes, compute, parallel)
    read_config(Path(config), end, changes)
    return as_flow("backfill", str(config), start, end, str(folder), changes, scheduler, workers, parallel)


def as_flow(name: str, *arguments: Any) -> Any:
    from scenarium.flows import production
    from scenarium.flows.server import prefect_server

    with prefect_server():
        try:
            return getattr(production, name)(*arguments)
        except production.NotPublishedError as error:
            return error.result
