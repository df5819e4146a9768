"""Charts as SVG images inside a page. The same figures always give the same bytes."""

import base64
import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, ScalarFormatter

from scenarium.models.numerics import Array
from scenarium.tasks.reporting.rulers import Rulers

BLUE, ORANGE, RED, GREY = "#1f5a96", "#c8691c", "#b3261e", "#6b7280"

_STYLE: Any = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,  # or matplotlib measures every tick to place the title
    "axes.xmargin": 0.01,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 8,
    "grid.color": "#e5e7eb",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "svg.fonttype": "none",
    "svg.hashsalt": "scenarium",
    "text.parse_math": False,  # users' names stay text, dollar signs included
}
# So that a user's own settings change no report.
_DEFAULTS: Any = {key: value for key, value in dict.items(matplotlib.rcParamsDefault) if key != "backend"}
# matplotlib's settings are global, and a backfill draws several reports at once.
_DRAWING = threading.Lock()


@dataclass
class Chart:
    title: str
    axes: Axes
    image: bytes = b""

    @property
    def source(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.image).decode()


@contextmanager
def chart(
    title: str, x_label: str, y_label: str, wide: bool = False, kind: str = "svg", height: float = 2.9
) -> Iterator[Chart]:
    """Draw on the chart's axes inside the block; its `image` is ready afterwards."""
    # The browser draws the text, so a glyph that matplotlib's own font lacks does no harm.
    warnings.filterwarnings("ignore", "Glyph .* missing from")
    with _DRAWING, matplotlib.rc_context(_DEFAULTS | _STYLE):
        figure = Figure(figsize=(8.4, height) if wide else (4.2, 2.6))
        axes = figure.add_axes((0.075, 0.435 / height, 0.91, 1 - 0.725 / height) if wide else (0.17, 0.16, 0.8, 0.73))
        axes.set(title=title, xlabel=x_label, ylabel=y_label)
        drawn = Chart(title, axes)
        yield drawn
        _shorten_large_numbers(axes)
        axes.add_artist(Rulers(axes))
        buffer = io.BytesIO()
        undated = dict.fromkeys(("Date", "Creator", "Format", "Type")) if kind == "svg" else None
        figure.savefig(buffer, format=kind, dpi=150, metadata=undated)
        drawn.image = buffer.getvalue()


def _shorten_large_numbers(axes: Axes) -> None:
    """matplotlib would put a power of ten in a corner, where it is easily missed and pushes the title out."""
    for axis, limits in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
        if isinstance(axis.get_major_formatter(), ScalarFormatter) and max(map(abs, limits)) >= 1e4:
            axis.set_major_formatter(FuncFormatter(_short))


def _short(value: float, _position: int) -> str:
    size, suffix = next((unit for unit in ((1e9, "bn"), (1e6, "m"), (1e3, "k")) if abs(value) >= unit[0]), (1, ""))
    return f"{value / size:zg}{suffix}"


def percent(values: Any) -> Array:
    """A record's None, for a number that was not finite, becomes a gap in the line."""
    return 100 * np.array(values, dtype=float)
