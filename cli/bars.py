"""Progress bars on standard error, for a terminal."""

import logging
from typing import TYPE_CHECKING

from rich import progress as bars
from rich.console import Console
from rich.table import Column
from rich.text import Text

from scenarium.cli.terminal import writable

if TYPE_CHECKING:
    from scenarium.tasks.progress import Progress


class Bars(logging.Handler):
    """Lines of the log stay, above bars that go when their work is over."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console, self._rows = console, dict["Progress", bars.TaskID]()
        self._bars = bars.Progress(
            bars.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, max_width=44)),
            bars.BarColumn(24),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )

    def emit(self, record: logging.LogRecord) -> None:
        try:
            if progress := getattr(record, "progress", None):
                self._draw(progress)
            elif record.levelno >= logging.INFO:
                self._console.print(Text(writable(self.format(record), self._console.encoding)), soft_wrap=True)
        except Exception:  # as in any handler: a closed terminal must not end a run
            self.handleError(record)

    def close(self) -> None:
        self._bars.stop()
        super().close()

    def _draw(self, progress: "Progress") -> None:
        if progress.is_over:
            if progress in self._rows:  # after an interruption, a thread may still report to it
                self._bars.remove_task(self._rows.pop(progress))
        elif progress in self._rows:
            self._bars.update(self._rows[progress], completed=progress.done)
        else:
            self._rows[progress] = self._bars.add_task(
                writable(progress.label, self._console.encoding), total=progress.total
            )
        self._hide_waiting()
        (self._bars.start if self._rows else self._bars.stop)()

    def _hide_waiting(self) -> None:
        """Work of unknown length says nothing while a part of it has a row."""
        for each, row in self._rows.items():
            is_waiting = each.total is None and any(other.within is each for other in self._rows)
            self._bars.update(row, visible=not is_waiting)
