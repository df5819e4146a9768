"""A Prefect server to run flows on: the configured one, or else a temporary one on this machine."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId, TaskRunFilter
from prefect.client.schemas.objects import TERMINAL_STATES
from prefect.logging.handlers import PrefectConsoleHandler
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from scenarium.data_contracts.findings import InputError
from scenarium.flows import head_start
from scenarium.tasks.progress import Progress, log
from scenarium.tasks.stage import recorded_flow_run, tasks_started

_SECONDS_FOR_HISTORY = 15
_LEVELS = ("PREFECT_LOGGING_LEVEL", "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL")


@contextmanager
def prefect_server() -> Iterator[None]:
    with temporary_settings({PREFECT_API_URL: _configured() or _temporary()}), _quiet_console():
        try:
            yield
        finally:
            _await_task_history()


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect's lines still go to its server. They are printed if the user has chosen a level, or is in a flow."""
    is_wanted = any(name in os.environ for name in _LEVELS) or recorded_flow_run()
    consoles = [] if is_wanted else [h for h in logging.getLogger().handlers if isinstance(h, PrefectConsoleHandler)]

    def is_not_prefects(record: logging.LogRecord) -> bool:
        return record.name.partition(".")[0] != "prefect"

    for console in consoles:
        console.addFilter(is_not_prefects)
    try:
        yield
    finally:
        for console in consoles:
            console.removeFilter(is_not_prefects)


def _configured() -> str | None:
    if api := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck() is not None:
                remedy = "Start that server, unset the variable, or run with --direct."
                raise InputError.at("", "PREFECT_API_URL", "No Prefect server answers there.", remedy)
    return api


def _temporary() -> str:
    log.info("Starting a temporary Prefect server (some seconds; --direct runs without one)")
    server = head_start.temporary_server(get_current_settings().to_environment_variables(exclude_unset=True))
    with Progress("server"):
        head_start.warm_up()
        return server.api


def _await_task_history() -> None:
    """Task runs reach the server in the background, and a temporary one loses them if the process ends first."""
    deadline = time.monotonic() + _SECONDS_FOR_HISTORY
    ended = TaskRunFilter.model_validate({"state": {"type": {"any_": list(TERMINAL_STATES)}}})
    with get_client(sync_client=True) as client:
        while tasks_started:
            flow_run, count = tasks_started.popitem()
            of_flow_run = FlowRunFilter(id=FlowRunFilterId(any_=[UUID(flow_run)]))
            while time.monotonic() < deadline:
                # A reply holds 200 at most, so only the last one is asked for.
                if client.read_task_runs(flow_run_filter=of_flow_run, task_run_filter=ended, offset=count - 1, limit=1):
                    break
                time.sleep(0.05)
