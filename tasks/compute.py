"""Running independent pieces of work on dask: local threads, or a dask.distributed cluster."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import dask.threaded
from dask.system import CPU_COUNT

from scenarium.data_contracts.findings import UNAVAILABLE, Finding, InputError
from scenarium.tasks.progress import Progress, log

_R = TypeVar("_R")


@dataclass(frozen=True)
class Compute:
    scheduler: str | None = None
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and (self.workers < 1 or self.scheduler):
            remedy = "Give --workers a number from 1, or give --scheduler, whose cluster has its own workers."
            raise InputError.at("", "--workers", "This cannot be used as given.", remedy)

    def run(self, label: str, jobs: Sequence[Callable[[], _R]]) -> list[_R]:
        """The results, in the order of the jobs."""
        with Progress(label, len(jobs)) as progress:
            return (self._on_cluster if self.scheduler else self._on_threads)(jobs, progress)

    def _on_threads(self, jobs: Sequence[Callable[[], _R]], progress: Progress) -> list[_R]:
        graph: dict[Any, Any] = {(progress.label, number): (partial(_call, job),) for number, job in enumerate(jobs)}
        after_each = (None, None, None, progress.advance, None)
        # Our own pool, so that when one job fails the others have stopped writing before anyone tidies up or retries.
        with ThreadPoolExecutor(self.workers or CPU_COUNT) as pool:
            return list(dask.threaded.get(graph, list(graph), pool=pool, callbacks=[after_each]))

    def _on_cluster(self, jobs: Sequence[Callable[[], _R]], progress: Progress) -> list[_R]:
        from distributed import Client, as_completed

        try:
            client = Client(self.scheduler, set_as_default=False, timeout=10)
        except (OSError, ValueError):
            remedy = "Check the address, and that the scheduler is running."
            cause = f"No dask scheduler answers at {self.scheduler}."
            raise InputError([Finding("", "--scheduler", cause, remedy, check=UNAVAILABLE)]) from None
        with client:
            if not client.nthreads():
                log.warning("The cluster has no workers yet; waiting for one.")
            futures = [client.submit(_call, job, pure=False) for job in jobs]
            for future in as_completed(futures, loop=client.loop):
                future.result()
                progress.advance()
            return list(client.gather(futures))


def _call(job: Callable[[], _R]) -> _R:
    return job()
