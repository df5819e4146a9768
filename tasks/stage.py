"""A stage is a Prefect task inside a flow run and a plain function outside one, so the pipeline is defined once."""

import sys
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.data_contracts.locations import scrub
from scenarium.tasks.progress import timed

# How many tasks each flow run of this process has started, so that their history can be waited for.
tasks_started: Counter[str] = Counter()

_P = ParamSpec("_P")
_R = TypeVar("_R")


# The flow run of a backfill, while one of its months is being made. That month is one task, not one for each stage.
_backfill: ContextVar[tuple[str | None] | None] = ContextVar("backfill", default=None)


class _Latest(NamedTuple):
    """What the next task of a flow run follows. Tasks that run side by side each have a copy."""

    flow_run: str
    state: Any = None
    warnings: frozenset[str] = frozenset()  # all that were shown so far


_latest: ContextVar[_Latest | None] = ContextVar("latest", default=None)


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
    """Arguments and result pass by closure: Prefect would otherwise walk, copy and hash every array in them.

    It therefore sees no link between tasks, and is told which one came before.
    """
    if (flow_run := _current_flow_run()) is None:
        return _without_secrets(work)
    from prefect import get_run_logger, task
    from prefect.cache_policies import NO_CACHE
    from prefect.states import Completed

    before = latest if (latest := _latest.get()) and latest.flow_run == flow_run else _Latest(flow_run)
    results, warnings = list[_R](), list[str]()

    @task(name=name, description=description, cache_policy=NO_CACHE, persist_result=False)
    def run() -> Any:
        results.append(_without_secrets(work))
        # A stage's result carries the findings of those before it too.
        warnings.extend(text for text in _warnings_in(results[0]) if text not in before.warnings)
        for text in warnings:
            get_run_logger().warning("%s", text)
        return Completed(name="Warned", message=f"Its log has warnings: {len(warnings)}.") if warnings else None

    tasks_started[flow_run] += 1
    state = run(return_state=True, wait_for=[before.state] if before.state else None)
    if not state.is_completed():
        state.result()
    _latest.set(_Latest(flow_run, state, before.warnings.union(warnings)))
    return results.pop()


def _warnings_in(result: object) -> list[str]:
    parts = result if isinstance(result, list) else [result]
    held = (getattr(part, "findings", ()) for part in parts)
    findings = (finding for some in held if isinstance(some, list | tuple) for finding in some)
    texts = (scrub(str(each)) for each in findings if isinstance(each, Finding) and each.severity == "warning")
    return list(dict.fromkeys(texts))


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
        name, work = function.__name__, partial(function, *args, **kwargs)
        return timed(name.replace("_", " "), lambda: as_task(name, work, function.__doc__))

    return run
