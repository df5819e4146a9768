"""What commands print, and the exit status they end with: 0 done, 1 a test failed, 2 bad input."""

import json
import logging
import os
import re
import shutil
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from typer import Exit

from scenarium.cli.layout import GAP, fitted, longest_word, side_by_side
from scenarium.cli.terminal import LogLines, printable, say

if TYPE_CHECKING:
    from scenarium import Finding, RunResult
    from scenarium.flows.backfill import BackfillResult

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_MOST_ALIKE = 10
_WHOLE_PART = re.compile(r"[+-]?\d[\d,]*(?=$|[.% ])")


@contextmanager
def reporting(as_json: bool, progress: bool = False, beside: dict[str, Any] | None = None) -> Iterator[None]:
    """Send logs to standard error, and end a user's mistake with its findings instead of a traceback.

    `beside` holds more keys for the JSON of a mistake.
    """
    from scenarium import DamagedRunError, InputError
    from scenarium.data_contracts.locations import scrub

    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    _log_to_standard_error(progress)
    try:
        yield
    except InputError as error:
        print_findings(error.findings)
        if as_json:
            print_json(
                {"status": "error", "findings": [asdict(finding) for finding in error.findings]} | (beside or {})
            )
        raise Exit(BAD_INPUT) from None
    except (DamagedRunError, OSError) as error:
        message = scrub(str(error))
        if isinstance(error, OSError):
            message += ". Mend that and run the same command again: finished work is kept."
        say(f"error: {message}", error=True)
        if as_json:
            print_json({"status": "failed", "error": message})
        raise Exit(FAILED) from None
    except KeyboardInterrupt:
        log = logging.getLogger("scenarium")
        handlers, log.handlers = log.handlers, [logging.NullHandler()]
        for handler in handlers:
            handler.close()
        say("Interrupted. Nothing unfinished was published; runs resume when asked again.", error=True)
        if as_json:
            print_json({"status": "interrupted"})
        raise Exit(INTERRUPTED) from None


def _log_to_standard_error(progress: bool) -> None:
    handler: logging.Handler = LogLines()
    level = logging.INFO if progress else logging.WARNING
    if progress and sys.stderr.isatty():
        from rich.console import Console

        from scenarium.cli.bars import Bars

        if (console := Console(stderr=True)).is_interactive:
            handler, level = Bars(console), logging.DEBUG
    log = logging.getLogger("scenarium")
    log.handlers, log.propagate = [handler], False
    log.setLevel(level)


def print_json(value: dict[str, Any]) -> None:
    """JSON has no infinity and no NaN; they become null."""
    print(json.dumps(json.loads(json.dumps(value, default=str), parse_constant=lambda _: None)))


def print_findings(findings: Iterable["Finding"]) -> None:
    """What is cut is counted in findings, as --json lists them: one error may stand for many rows."""
    alike: Counter[tuple[str, str, str]] = Counter()
    for finding in findings:
        alike[kind := (finding.file, finding.check, finding.severity)] += 1
        if not finding.check or alike[kind] <= _MOST_ALIKE:
            say(f"{finding.severity}: {finding}", error=True)
    for (file, check, severity), count in alike.items():
        if check and (more := count - _MOST_ALIKE) > 0:
            cut = f"{more:,} more {severity}{'s' * (more > 1)} of the check {check!r}"
            say(f"{file}: {cut}; --json lists {'them' if more > 1 else 'it'}.", error=True)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    columns = [_aligned([printable(cell) for cell in column]) for column in zip(*rows, strict=True)]
    room = shutil.get_terminal_size().columns - GAP * (len(columns) - 1)
    if sys.stdout.isatty() and sum(map(longest_word, columns)) <= room < sum(len(column[0]) for column in columns):
        say(*side_by_side(list(zip(*columns, strict=True)), fitted(columns, room)))
    else:
        say(*((" " * GAP).join(row).rstrip() for row in zip(*columns, strict=True)))


def _aligned(column: list[str]) -> list[str]:
    """Cells that begin with a number line up on its units."""
    wholes = [len(match[0]) if (match := _WHOLE_PART.match(cell)) else 0 for cell in column]
    cells = [" " * (max(wholes) - whole) + cell if whole else cell for cell, whole in zip(column, wholes, strict=True)]
    width = max(map(len, cells))
    return [cell.ljust(width) for cell in cells]


def finish_run(result: "RunResult", as_json: bool) -> None:
    print_findings(result.findings)
    if as_json:
        print_json(asdict(result) | {"summary": [figure._asdict() for figure in result.summary]})
    else:
        print()
        print_table(result.summary)
        say(*(f"Failed: {failure}" for failure in result.failures), "")
        say(f"{result.status.capitalize()}{' earlier' if result.reused else ''}: {result.run}")
        say(f"Report: {result.report}")
        say(f"Ledger head: {result.ledger_head}")
    if result.status != "published":
        raise Exit(FAILED)


def finish_backfill(result: "BackfillResult", as_json: bool) -> None:
    for month in result.unpublished:
        say(f"{month.date} {month.status}: {month.problem}", error=True)
    if as_json:
        print_json(asdict(result))
    else:
        earlier = sum(month.reused and month.status == "published" for month in result.months)
        published = len(result.months) - len(result.unpublished)
        print(f"Published {published} of {len(result.months)} month-ends ({earlier} of them earlier).")
        if result.unpublished:
            print("Not published:", ", ".join(str(month.date) for month in result.unpublished))
        say(f"History report: {result.report}", f"Ledger head: {result.ledger_head}")
    if result.unpublished:
        raise Exit(BAD_INPUT if any(month.bad_input for month in result.unpublished) else FAILED)
