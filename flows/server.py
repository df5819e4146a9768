"""A Prefect server to run flows on: the configured one, or else a temporary one on this machine."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from importlib import import_module
from pathlib import Path
from uuid import UUID

from filelock import FileLock
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId, TaskRunFilter
from prefect.client.schemas.objects import TERMINAL_STATES
from prefect.settings import get_current_settings

from scenarium.data_contracts.findings import InputError
from scenarium.tasks.stage import import_slow_libraries, log, tasks_started

_SECONDS_FOR_HISTORY = 15


@contextmanager
def prefect_server() -> Iterator[None]:
    settings = get_current_settings()
    if settings.api.url:
        with get_client(sync_client=True) as client:
            if client.api_healthcheck() is not None:
                remedy = "Start that server, unset the variable, or run with --direct."
                raise InputError.at("", "PREFECT_API_URL", "No Prefect server answers there.", remedy)
    else:
        log.info("Starting a temporary Prefect server (about ten seconds; --direct runs without one)")
        # The server's own modules go first, so that the two threads never import the same package.
        import_module("prefect.server.api.server")
        with ThreadPoolExecutor(1) as pool:
            starting = pool.submit(copy_context().run, _start_temporary_server, Path(settings.home))
            import_slow_libraries()
            starting.result()
    try:
        yield
    finally:
        _await_task_history()


def _start_temporary_server(home: Path) -> None:
    home.mkdir(parents=True, exist_ok=True)
    # Two first starts on one home race to create its database.
    with FileLock(home / "scenarium-start.lock"), get_client(sync_client=True) as client:
        client.api_healthcheck()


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
                time.sleep(0.1)
