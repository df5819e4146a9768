"""Great Expectations in a process of its own, so that its import runs beside a command's own.

It only saves time: whatever goes wrong with it, the same question is asked in this process.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module, util
from typing import TYPE_CHECKING, Any, BinaryIO, cast

from scenarium.data_contracts.checks.expectations import Expectation, unexpected_rows

if TYPE_CHECKING:
    import pandas as pd

# Copying more would cost the memory that checking in pieces saves.
_MOST_CELLS = 2_000_000
# Great Expectations imports these if it can, for sources that are not used here.
_UNUSED = ("sqlalchemy", "boto3", "botocore", "pyspark", "IPython")


class _Checker:
    def __init__(self, chores: Iterable[Callable[[], object]]) -> None:
        # -P keeps the working folder's modules out.
        line, pipe = [sys.executable, "-P", "-m", __name__], subprocess.PIPE
        self._process = subprocess.Popen(line, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        self._chores, self._asking = iter(chores), ThreadPoolExecutor(1)
        atexit.register(self.stop)

    def ask(self, *question: object) -> list[list[int]] | None:
        answer = self._asking.submit(self._exchange, question)
        while not answer.done() and (chore := next(self._chores, None)):
            chore()
        return answer.result()

    def _exchange(self, question: object) -> list[list[int]] | None:
        questions, answers = cast(tuple[BinaryIO, BinaryIO], (self._process.stdin, self._process.stdout))
        with suppress(OSError, EOFError, ValueError, pickle.PickleError):
            questions.write(pickle.dumps(question))
            questions.flush()
            return pickle.load(answers)
        self.stop()
        return None

    def stop(self) -> None:
        with suppress(OSError), self._process:
            self._process.kill()


_running: list[_Checker] = []


def start(chores: Iterable[Callable[[], object]] = ()) -> None:
    """`chores` are done in this process, one at a time, while an answer is awaited."""
    if not _running and "great_expectations" not in sys.modules and (os.cpu_count() or 1) > 1:
        with suppress(OSError):
            _running.append(_Checker(chores))


def prepare() -> None:
    if not _running:
        import_module("great_expectations")


def ask(name: str, frame: "pd.DataFrame", expectations: Sequence[Expectation]) -> list[list[int]]:
    """The rows that break each expectation."""
    found = _running[0].ask(name, frame, expectations) if _running and frame.size <= _MOST_CELLS else None
    return unexpected_rows(name, frame, expectations) if found is None else found


def _import_on_first_use(package: str, name: str) -> None:
    spec: Any = util.find_spec(f"{package}.{name}")
    spec.loader = util.LazyLoader(spec.loader)
    module = sys.modules[spec.name] = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    setattr(sys.modules[package], name, module)


def _answer_until_closed() -> None:
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    sys.modules.update(dict.fromkeys(_UNUSED))  # type: ignore[arg-type]
    gc.disable()
    _import_on_first_use("scipy", "stats")
    import_module("great_expectations")
    gc.freeze()
    gc.enable()
    while True:
        answers.write(pickle.dumps(unexpected_rows(*pickle.load(sys.stdin.buffer))))
        answers.flush()


if __name__ == "__main__":
    _answer_until_closed()
