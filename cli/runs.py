"""Commands that make a run."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import scenarium
from scenarium.cli import options
from scenarium.cli.output import finish_backfill, finish_run, reporting
from scenarium.flows import head_start


@options.shared("overrides", "as_json", "direct", "scheduler", "workers")
def demo(
    directory: Annotated[Path, Argument(metavar="DIR", help="Where to copy the example.")] = Path("scenarium-demo"),
    example: Annotated[str | None, Option("--example", metavar="NAME", help="Default: eur-2023-03-31.")] = None,
    out: Annotated[str | None, Option("--out", metavar="DIR", help="Where runs are kept. Default: DIR/runs.")] = None,
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Copy a shipped example to DIR and run it."""
    from scenarium.examples import DEFAULT_EXAMPLE, example_date

    name = example or DEFAULT_EXAMPLE
    with reporting(as_json):
        config = scenarium.copy_example(directory, name)
    run(config, example_date(name), out=out or str(directory / "runs"), as_json=as_json, **flags)


@options.shared("out", "overrides", "as_json", "direct", "scheduler", "workers")
def run(config: options.Config, date: options.Date, *, as_json: bool, **flags: Any) -> None:
    """Run the whole pipeline for one valuation date."""
    head_start.begin(with_server=not flags["direct"])
    with reporting(as_json, progress=True):
        result = scenarium.run(config, date, **flags)
    finish_run(result, as_json)


@options.shared("out", "overrides", "as_json", "direct", "scheduler", "workers")
def backfill(
    config: options.Config,
    first: Annotated[str, Option("--from", metavar="YYYY-MM-DD", help="The start of the range.")],
    last: Annotated[str, Option("--to", metavar="YYYY-MM-DD", help="Its end.")],
    parallel: Annotated[
        int | None, Option("--parallel", metavar="N", help="Months at a time. Default: one a core.")
    ] = None,
    *,
    as_json: bool,
    **flags: Any,
) -> None:
    """Run every month-end of a range that is not there yet, and write a history report."""
    with reporting(as_json, progress=True):
        result = scenarium.backfill(config, first, last, parallel=parallel, **flags)
    finish_backfill(result, as_json)


@options.shared("out", "overrides", "scheduler", "workers")
def serve(
    config: options.Config,
    port: Annotated[int, Option("--port", help="Of its own Prefect server, if none is configured.")] = 4200,
    *,
    out: str,
    overrides: list[str] | None,
    scheduler: str | None,
    workers: int | None,
) -> None:
    """Run every month, on the configuration's schedule, until interrupted."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "INFO")
    os.environ.setdefault("PREFECT_LOGGING_EXTRA_LOGGERS", "scenarium")
    with reporting(as_json=False, progress=True), suppress(KeyboardInterrupt):
        from scenarium.data_contracts.runs.folder import Folder
        from scenarium.flows import serving
        from scenarium.tasks.compute import Compute

        serving.serve(config, Folder.at(out), overrides or [], Compute(scheduler, workers), port)
