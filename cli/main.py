"""The list of commands."""

import atexit
import gc
import logging
from typing import Annotated

from typer import Exit, Option, Typer

from scenarium.cli import audit, change, exchange, market, products, runs, studies

app = Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

for command in (
    runs.demo,
    market.check,
    market.curve,
    runs.run,
    runs.backfill,
    runs.serve,
    exchange.export,
    exchange.validate,
    products.value,
):
    app.command()(command)
app.command("list")(audit.list_runs)
for inspection in (audit.diff, audit.verify, audit.replay, audit.approve, audit.pack):
    app.command()(inspection)
for study in (products.sensitivities, products.capital, change.change):
    studies.app.command()(study)
app.add_typer(studies.app, name="study")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("scenarium"))
        raise Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """An economic scenario generator for life insurers.

    Exit status: 0 done; 1 a test or verification failed; 2 bad input or usage; 3 a validation is incomplete.
    """


def _spare_the_imports(*_: object) -> None:
    """Called as the first collection starts, which would find little else."""
    gc.freeze()
    gc.callbacks.remove(_spare_the_imports)


def main() -> None:
    # The imports make millions of objects that live to the end. Collecting among them costs seconds, twice over.
    gc.set_threshold(500_000, 5, 5)
    gc.callbacks.append(_spare_the_imports)
    atexit.register(gc.freeze)
    logging.lastResort = logging.NullHandler()  # or any library's warnings would be printed
    # On Windows typer would otherwise put a secret's value in place of its ${NAME}.
    app(prog_name="scenarium", windows_expand_args=False)
