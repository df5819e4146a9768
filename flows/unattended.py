"""What a run needs when nobody is watching: its date, waiting for inputs, retries and an alert."""

import datetime as dt
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo

import httpx

from scenarium.data_contracts.config.schedule import ScheduleConfig
from scenarium.data_contracts.dates import previous_month_end
from scenarium.data_contracts.findings import MISSING, UNAVAILABLE, InputError
from scenarium.data_contracts.locations import with_secrets
from scenarium.models.errors import ModelError
from scenarium.tasks.curves.building import curve_of
from scenarium.tasks.ingestion.checking import check_inputs
from scenarium.tasks.ingestion.reading import read_inputs
from scenarium.tasks.stage import log

_R = TypeVar("_R")
_WEBHOOK_SECONDS = 15


def valuation_date(scheduled: dt.datetime, schedule: ScheduleConfig) -> dt.date:
    """From the scheduled time and not the clock, so a late run values the right month."""
    return previous_month_end(scheduled.astimezone(ZoneInfo(schedule.timezone)).date())


def wait_for_inputs(
    config: Path, date: dt.date, overrides: Sequence[str], scheduled: dt.datetime, schedule: ScheduleConfig
) -> None:
    """Return when they are there, or are wrong in a way that waiting cannot mend, or the deadline has passed."""
    deadline = scheduled + dt.timedelta(hours=schedule.wait_hours)
    while (left := (deadline - dt.datetime.now(dt.UTC)).total_seconds()) > 0:
        try:
            check_inputs(read_inputs(config, date, overrides), curve_of)
            return
        except InputError as error:
            if not _only(error, (MISSING, UNAVAILABLE, "stale")):
                return
            awaited = dict.fromkeys(finding.file for finding in error.findings if finding.severity == "error")
            log.warning("Waiting until %s for %s", f"{deadline:%Y-%m-%d %H:%M %Z}", ", ".join(awaited))
        time.sleep(min(60 * schedule.poll_minutes, left))


def with_retries(attempt: Callable[[], _R], schedule: ScheduleConfig) -> _R:
    """Each attempt resumes from the chunks that the one before finished."""
    for retry in range(schedule.retries):
        try:
            return attempt()
        except Exception as error:
            if not _may_pass(error):
                raise
            log.warning("Attempt %d failed (%s); trying again.", retry + 1, type(error).__name__)
        time.sleep(schedule.retry_seconds * 2**retry)
    return attempt()


def _may_pass(error: Exception) -> bool:
    """Disks, networks and clusters recover. Bad data and bugs do not."""
    if isinstance(error, InputError):
        return _only(error, (UNAVAILABLE,))
    library = type(error).__module__.split(".")[0]
    return isinstance(error, OSError) or library in ("distributed", "botocore", "aiohttp", "concurrent")


def _only(error: InputError, checks: tuple[str, ...]) -> bool:
    return all(finding.check in checks for finding in error.findings if finding.severity == "error")


def alert(schedule: ScheduleConfig, text: str, **details: Any) -> None:
    """A webhook that fails is logged; it must not hide what it was to report."""
    if not schedule.webhook:
        return
    try:
        httpx.post(
            with_secrets(schedule.webhook), json={"text": text} | details, timeout=_WEBHOOK_SECONDS
        ).raise_for_status()
    except (httpx.HTTPError, httpx.InvalidURL, ModelError) as error:
        log.error("The webhook could not be called (%s).", type(error).__name__)
