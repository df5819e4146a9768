"""Commands that make a run."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import scenarium
from scenarium.cli import options
from scenarium.cli.output import finish_run, reporting


def demo(
    directory: Annotated[Path, Argument(metavar="DIR", help="Where to copy the example.")] = Path("scenarium-demo"),
    example: Annotated[str | None, Option("--example", metavar="NAME", help="Default: eur-2023-03-31.")] = None,
    out: Annotated[str | None, Option("--out", metavar="DIR", help="Where runs are kept. Default: DIR/runs.")] = None,
    overrides: options.Set = None,
    as_json: options.Json = False,
    direct: options.Direct = False,
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
) -> None:
    """Copy a shipped example to DIR and run it."""
    from scenarium.examples import DEFAULT_EXAMPLE, example_date

    name = example or DEFAULT_EXAMPLE
    with reporting(as_json):
        config = scenarium.copy_example(directory, name)
    run(config, example_date(name), out or str(directory / "runs"), overrides, as_json, direct, scheduler, workers)


def run(
    config: options.Config,
    date: options.Date,
    out: options.Out = "runs",
    overrides: options.Set = None,
    as_json: options.Json = False,
    direct: options.Direct = False,
    scheduler: options.Scheduler = None,
    workers: options.Workers = None,
) -> None:
    """Run the whole pipeline for one valuation date."""
    with reporting(as_json, progress=True):
        result = scenarium.run(
            config, date, out=out, overrides=overrides, direct=direct, scheduler=scheduler, workers=workers
        )
    finish_run(result, as_json)
