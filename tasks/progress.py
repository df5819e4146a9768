"""How far long work has come. It is all told to the logger: as lines, and in full detail for a terminal's bars."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self, TypeVar

log = logging.getLogger("scenarium")

_Result = TypeVar("_Result")
_SECONDS_BETWEEN_LINES = 3.0
_subjects: ContextVar[tuple[str, ...]] = ContextVar("subjects", default=())
_innermost: ContextVar["Progress | None"] = ContextVar("innermost", default=None)


@contextmanager
def working_on(subject: str) -> Iterator[None]:
    """Names the stressed set, the month or the case in all that is told of progress meanwhile."""
    token = _subjects.set((*_subjects.get(), subject))
    try:
        yield
    finally:
        _subjects.reset(token)


def titled(label: str) -> str:
    return ": ".join((*_subjects.get(), label))


class Progress:
    """Of `total` like pieces of work, or of one whose length is not known."""

    def __init__(self, label: str, total: int | None = None, has_lines: bool = True) -> None:
        """Without `has_lines` it is a bar only, for work whose pieces each have a line of their own."""
        self.label, self.total = titled(label), total
        self.done, self.is_over = 0, False
        self._started = time.monotonic()
        self._told = self._started if has_lines else math.inf

    def __enter__(self) -> Self:
        self.within, self._token = _innermost.get(), _innermost.set(self)
        self._show()
        return self

    def __exit__(self, *_: object) -> None:
        _innermost.reset(self._token)
        self.is_over = True
        self._show()

    def advance(self, *_: object) -> None:
        self.done += 1
        self._show()
        now = time.monotonic()
        if self.total and self.done < self.total and now - self._told >= _SECONDS_BETWEEN_LINES:
            self._told, left = now, self.seconds * (self.total / self.done - 1)
            share = 100 * self.done / self.total
            log.info("%-10s %3.0f %%, about %.0f s left", self.label, share, left, extra={"progress": self})

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def _show(self) -> None:
        log.debug("%s: %d of %s", self.label, self.done, self.total, extra={"progress": self})


def timed(label: str, work: Callable[[], _Result]) -> _Result:
    with Progress(label) as progress:
        result = work()
    log.info("%-10s done in %.1f s", progress.label, progress.seconds)
    return result


def one_by_one(label: str, jobs: Sequence[tuple[str, Callable[[], _Result]]]) -> list[_Result]:
    """Each job under its name."""
    results = []
    with Progress(label, len(jobs), has_lines=False) as progress:
        for name, job in jobs:
            with working_on(name):
                results.append(timed(label, job))
            progress.advance()
    return results
