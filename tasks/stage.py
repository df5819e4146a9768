"""A stage is a Prefect task inside a flow run and a plain function outside one, so the pipeline is defined once."""

import logging
import sys
import time
from collections import Counter
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

log = logging.getLogger("scenarium")

# How many tasks each flow run of this process has started, so that their history can be waited for.
tasks_started: Counter[str] = Counter()

_P = ParamSpec("_P")
_R = TypeVar("_R")


def flow_run_id() -> str | None:
    # Where Prefect was never imported there is no flow run, and a second of start-up is saved.
    if "prefect.context" not in sys.modules:
        return None
    from prefect.context import FlowRunContext

    context = FlowRunContext.get()
    return str(context.flow_run.id) if context and context.flow_run else None


def stage(function: Callable[_P, _R]) -> Callable[_P, _R]:
    @wraps(function)
    def run(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        started = time.perf_counter()
        if (flow_run := flow_run_id()) is None:
            result = function(*args, **kwargs)
        else:
            from prefect import task
            from prefect.cache_policies import NO_CACHE

            tasks_started[flow_run] += 1
            # The arguments go in by closure: Prefect would otherwise walk, copy and hash every array in them.
            as_task = task(
                name=function.__name__, description=function.__doc__, cache_policy=NO_CACHE, persist_result=False
            )
            result = as_task(lambda: function(*args, **kwargs))()
        log.info("%-10s done in %.1f s", function.__name__, time.perf_counter() - started)
        return result

    return run
