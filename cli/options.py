"""Arguments and flags that several commands share."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

Config = Annotated[Path, Argument(metavar="CONFIG", help="The TOML configuration.", readable=False)]
Date = Annotated[str, Option("--date", metavar="YYYY-MM-DD", help="The valuation date.")]
Run = Annotated[str, Argument(metavar="RUN", help="A run's folder, or the start of its id in --out.")]
Currency = Annotated[
    str | None, Option("--currency", metavar="CODE", help="That economy, in its own currency. Default: the home one.")
]
Stress = Annotated[str | None, Option("--stress", metavar="NAME", help="Use this stressed curve or set.")]
AllowRejected = Annotated[bool, Option("--allow-rejected", help="Use a run that failed the gate.")]
Report = Annotated[Path, Option("--report", metavar="FILE", help="The HTML report to write.")]

_Command = Callable[..., None]

# Type, default and flag, under the name of the public functions' argument.
_SHARED: dict[str, tuple[Any, Any, Any]] = {
    "out": (str, "runs", Option("--out", metavar="DIR", help="Where runs are kept: a folder or an fsspec URL.")),
    "overrides": (
        list[str] | None,
        None,
        Option(
            "--set", metavar="KEY=VALUE", help="Override one configuration key, as in simulation.seed=7. Repeatable."
        ),
    ),
    "as_json": (bool, False, Option("--json", help="Print one JSON object on standard output.")),
    "direct": (bool, False, Option("--direct", help="Run the same stages with no Prefect server.")),
    # Accepted and dropped by commands that never start a server, so that a script can pass it to all of them.
    "always_direct": (bool, False, Option("--direct", hidden=True)),
    "scheduler": (str | None, None, Option("--scheduler", metavar="ADDRESS", help="A dask.distributed scheduler.")),
    "workers": (int | None, None, Option("--workers", metavar="N", help="Local threads. Default: one a core.")),
}


def shared(*names: str) -> Callable[[_Command], _Command]:
    """Add these flags after a command's own. It receives them by keyword, most often as `**flags` to pass on."""

    def add_flags(command: _Command) -> _Command:
        @wraps(command)
        def with_flags(*args: Any, always_direct: bool = False, **kwargs: Any) -> None:
            command(*args, **kwargs)

        own = [each for each in signature(command).parameters.values() if each.kind == each.POSITIONAL_OR_KEYWORD]
        parameters = [*own, *map(_parameter, names)]
        # typer reads both of these.
        with_flags.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return add_flags


def _parameter(name: str) -> Parameter:
    kind, default, flag = _SHARED[name]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, flag])
