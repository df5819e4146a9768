"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Config = Annotated[Path, Argument(metavar="CONFIG", help="The TOML configuration.", readable=False)]
Date = Annotated[str, Option("--date", metavar="YYYY-MM-DD", help="The valuation date.")]
Out = Annotated[str, Option("--out", metavar="DIR", help="Where runs are kept: a folder or an fsspec URL.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override one configuration key, as in simulation.seed=7. Repeatable."),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object on standard output.")]
Direct = Annotated[bool, Option("--direct", help="Run the same stages with no Prefect server.")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="A dask.distributed scheduler.")]
Workers = Annotated[int | None, Option("--workers", metavar="N", help="Local threads. Default: one a core.")]
# Accepted by commands that never start a server, so that a script can pass it to all of them.
AlwaysDirect = Annotated[bool, Option("--direct", hidden=True)]
Run = Annotated[str, Argument(metavar="RUN", help="A run's folder, or the start of its id in --out.")]
Stress = Annotated[str | None, Option("--stress", metavar="NAME", help="Use this stressed curve or set.")]
AllowRejected = Annotated[bool, Option("--allow-rejected", help="Use a run that failed the gate.")]
Report = Annotated[Path, Option("--report", metavar="FILE", help="The HTML report to write.")]
