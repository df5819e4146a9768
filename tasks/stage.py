"""A stage is a Prefect task inside a flow run and a plain function outside one, so the pipeline is defined once."""

import logging
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from importlib import import_module
from typing import ParamSpec, TypeVar

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.locations import scrub

log = logging.getLogger("scenarium")

# How many tasks each flow run of this process has started, so that their history can be waited for.
tasks_started: Counter[str] = Counter()

_P = ParamSpec("_P")
_R = TypeVar("_R")


# The flow run of a backfill, while one of its months is being made. That month is one task, not one for each stage.
_backfill: ContextVar[tuple[str | None] | None] = ContextVar("backfill", default=None)


def import_slow_libraries() -> None:
    """Stages import them only when they must. This is for a process that has time to spare beforehand."""
    for module in ("great_expectations", "scenarium.tasks.reporting.run_report"):
        import_module(module)


def _current_flow_run() -> str | None:
    # Where Prefect was never imported there is no flow run, and a second of start-up is saved.
    if "prefect.context" not in sys.modules:
        return None
    from prefect.context import FlowRunContext

    context = FlowRunContext.get()
    return str(context.flow_run.id) if context and context.flow_run else None


def recorded_flow_run() -> str | None:
    backfill = _backfill.get()
    return backfill[0] if backfill else _current_flow_run()


@contextmanager
def on_behalf_of(flow_run: str | None) -> Iterator[None]:
    token = _backfill.set((flow_run,))
    try:
        yield
    finally:
        _backfill.reset(token)


def as_task(name: str, work: Callable[[], _R], description: str | None = None) -> _R:
    """The arguments go in by closure: Prefect would otherwise walk, copy and hash every array in them."""
    if (flow_run := _current_flow_run()) is None:
        return _without_secrets(work)
    from prefect import task
    from prefect.cache_policies import NO_CACHE

    tasks_started[flow_run] += 1
    declare = task(name=name, description=description, cache_policy=NO_CACHE, persist_result=False)
    return declare(lambda: _without_secrets(work))()


def _without_secrets(work: Callable[[], _R]) -> _R:
    """A library's error may quote a URL in full, and Prefect logs the whole traceback."""
    try:
        return work()
    except Exception as error:
        told = "".join(traceback.format_exception(error))
        if isinstance(error, InputError) or scrub(told) == told:
            raise
        message = scrub(f"{type(error).__name__}: {error}")
    raise OSError(message)


def stage(function: Callable[_P, _R]) -> Callable[_P, _R]:
    @wraps(function)
    def run(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        if _backfill.get():
            return function(*args, **kwargs)
        started = time.perf_counter()
        result = as_task(function.__name__, lambda: function(*args, **kwargs), function.__doc__)
        log.info("%-10s done in %.1f s", function.__name__, time.perf_counter() - started)
        return result

    return run
