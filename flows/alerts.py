"""Telling people that an unattended run was not published."""

import logging
from typing import TYPE_CHECKING, Any

import httpx

from scenarium.data_contracts.config.schedule import ScheduleConfig
from scenarium.data_contracts.findings import blaming
from scenarium.data_contracts.locations import with_secrets
from scenarium.models.errors import ModelError
from scenarium.tasks.progress import log

if TYPE_CHECKING:
    from apprise import Apprise

_WEBHOOK_SECONDS = 15


def alert(schedule: ScheduleConfig, text: str, **details: Any) -> None:
    """An alert that fails is logged; it must not hide what it was to report, nor stop the other alerts."""
    if schedule.webhook:
        try:
            body = {"text": text} | details
            httpx.post(with_secrets(schedule.webhook), json=body, timeout=_WEBHOOK_SECONDS).raise_for_status()
        except (httpx.HTTPError, httpx.InvalidURL, ModelError) as error:
            log.error("The webhook could not be called (%s).", type(error).__name__)
    title = " ".join(f"Scenarium: {details.get('name', '')} {details.get('status', '')}".split())
    for address in schedule.notify:
        try:
            if not _notifier(address).notify(text, title, notify_type="failure", body_format="text"):
                log.error("The alert to %s could not be sent.", address)
        except ModelError as error:
            log.error("The alert to %s could not be sent. %s", address, error.cause)


def check_addresses(schedule: ScheduleConfig, file: str) -> None:
    """So that a wrong one is found now, and not on the day that a run fails. Nothing is sent."""
    with blaming(file, "schedule.notify"):
        for address in schedule.notify:
            _notifier(address)


def _notifier(address: str) -> "Apprise":
    from apprise import Apprise

    # Its messages quote parts of the address, which may be secrets.
    logging.getLogger("apprise").propagate = False
    notifier = Apprise()
    if not notifier.add(with_secrets(address)):
        remedy = "Write one such as mailtos://user:${PASSWORD}@example.com?to=team@example.com."
        raise ModelError(f"{address} is not an address that Apprise understands.", remedy)
    return notifier
