"""What a run needs when nobody is watching: its date, waiting for inputs, and retries."""

import datetime as dt
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

from tenacity import RetryCallState, Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from scenarium.data_contracts.checks.timing import still_to_come
from scenarium.data_contracts.config.schedule import ScheduleConfig
from scenarium.data_contracts.dates import previous_month_end
from scenarium.data_contracts.findings import MISSING, UNAVAILABLE, InputError
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.ingestion.checking import check_inputs
from scenarium.tasks.ingestion.reading import read_inputs
from scenarium.tasks.progress import log

_R = TypeVar("_R")


def valuation_date(scheduled: dt.datetime, schedule: ScheduleConfig) -> dt.date:
    """From the scheduled time and not the clock, so a late run values the right month."""
    return previous_month_end(scheduled.astimezone(ZoneInfo(schedule.timezone)).date())


def wait_for_inputs(
    config: Path, date: dt.date, overrides: Sequence[str], scheduled: dt.datetime, schedule: ScheduleConfig
) -> None:
    """Return when they are there, or are wrong in a way that waiting cannot mend, or the deadline has passed."""
    deadline = scheduled + dt.timedelta(hours=schedule.wait_hours)
    while (left := (deadline - dt.datetime.now(dt.UTC)).total_seconds()) > 0:
        if not (awaited := _awaited(config, date, overrides)):
            return
        log.warning("Waiting until %s for %s", f"{deadline:%Y-%m-%d %H:%M %Z}", ", ".join(dict.fromkeys(awaited)))
        time.sleep(min(60 * schedule.poll_minutes, left))


def _awaited(config: Path, date: dt.date, overrides: Sequence[str]) -> list[str]:
    try:
        market = check_inputs(read_inputs(config, date, overrides), curve_of)
    except InputError as error:
        may_come = _only(error, (MISSING, UNAVAILABLE, "stale", "quote_date"))
        return [finding.file for finding in error.findings if may_come and finding.severity == "error"]
    return still_to_come(market.tables, date, market.config)


def with_retries(attempt: Callable[[], _R], schedule: ScheduleConfig) -> _R:
    """Each attempt resumes from the chunks that the one before finished."""
    return Retrying(
        retry=retry_if_exception(_may_pass),
        stop=stop_after_attempt(schedule.retries + 1),
        wait=wait_exponential(schedule.retry_seconds),
        before_sleep=_log_failure,
        reraise=True,
    )(attempt)


def _log_failure(state: RetryCallState) -> None:
    error = state.outcome and state.outcome.exception()
    log.warning("Attempt %d failed (%s); trying again.", state.attempt_number, type(error).__name__)


def _may_pass(error: BaseException) -> bool:
    """Disks, networks and clusters recover. Bad data and bugs do not."""
    if isinstance(error, InputError):
        return _only(error, (UNAVAILABLE,))
    library = type(error).__module__.split(".")[0]
    return isinstance(error, OSError) or library in ("distributed", "botocore", "aiohttp", "concurrent")


def _only(error: InputError, checks: tuple[str, ...]) -> bool:
    return all(finding.check in checks for finding in error.findings if finding.severity == "error")
