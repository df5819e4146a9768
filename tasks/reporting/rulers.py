"""A chart's ticks, their labels and the grid, where matplotlib's locators and formatters put them.

Its own axis builds five artists for each tick and measures them again and again: most of a report's time.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import IdentityTransform

# In points.
_TICK, _GAP, _LINE, _MARGIN = 3.5, 7.0, 0.8, 3.0


class Rulers(Artist):
    """It stands in for both axes, and lies under the data."""

    zorder = 0.5

    def __init__(self, axes: Axes) -> None:
        super().__init__()
        self._frame, self._text = axes, Text(figure=axes.figure, clip_on=False)
        axes.xaxis.set_visible(False)
        axes.yaxis.set_visible(False)

    def draw(self, renderer: RendererBase) -> None:
        axes, point = self._frame, np.asarray(renderer.points_to_pixels(1.0)).item()
        (left, bottom), (right, top) = axes.bbox.get_points()
        gap, tick = _GAP * point, _TICK * point

        size, places = _label_size(axes.xaxis), []
        for share, label in _ticks(axes.xaxis):
            places.append(x := left + share * (right - left))
            self._write(renderer, label, x, bottom - gap, "center", "top", size)
        self._rule(renderer, [((x, bottom), (x, bottom - tick)) for x in places], "black")
        self._grid(renderer, axes.xaxis, [((x, bottom), (x, top)) for x in places])
        self._write(renderer, axes.get_xlabel(), (left + right) / 2, _MARGIN * point, "center", "bottom")
        self._write(renderer, axes.xaxis.get_major_formatter().get_offset(), right, _MARGIN * point, "right", "bottom")

        size, places = _label_size(axes.yaxis), []
        for share, label in _ticks(axes.yaxis):
            places.append(y := bottom + share * (top - bottom))
            self._write(renderer, label, left - gap, y, "right", "center_baseline", size)
        self._rule(renderer, [((left, y), (left - tick, y)) for y in places], "black")
        self._grid(renderer, axes.yaxis, [((left, y), (right, y)) for y in places])
        self._write(renderer, axes.get_ylabel(), _MARGIN * point, (bottom + top) / 2, "center", "top", turned=True)
        self._write(renderer, axes.yaxis.get_major_formatter().get_offset(), left + gap, top, "left", "top")

    def _write(
        self,
        renderer: RendererBase,
        words: str,
        x: float,
        y: float,
        across: Literal["left", "center", "right"],
        down: Literal["bottom", "center_baseline", "top"],
        size: float | None = None,
        turned: bool = False,
    ) -> None:
        if words:
            text = self._text
            text.set_text(words)
            text.set_position((x, y))
            text.set_horizontalalignment(across)
            text.set_verticalalignment(down)
            text.set_fontsize(size or rcParams["font.size"])
            text.set_rotation(90 * turned)
            text.set_rotation_mode("anchor")
            text.draw(renderer)

    def _grid(self, renderer: RendererBase, axis: Axis, segments: list) -> None:
        if axis.get_tick_params()["gridOn"]:
            self._rule(renderer, segments, rcParams["grid.color"])

    def _rule(self, renderer: RendererBase, segments: list, colour: str) -> None:
        if segments:
            pen = renderer.new_gc()
            pen.set_foreground(colour)
            pen.set_linewidth(_LINE)
            path = Path(np.reshape(segments, (-1, 2)), [Path.MOVETO, Path.LINETO] * len(segments))
            renderer.draw_path(pen, path, IdentityTransform())
            pen.restore()


def _label_size(axis: Axis) -> float | None:
    return axis.get_tick_params().get("labelsize")


def _ticks(axis: Axis) -> Iterator[tuple[float, str]]:
    """Those that are in view and labelled, each with its share of the way along the axis."""
    scale = axis.get_transform()
    start, end = scale.transform(np.array(axis.get_view_interval()))
    for values, formatter in (
        (axis.get_majorticklocs(), axis.get_major_formatter()),
        (axis.get_minorticklocs(), axis.get_minor_formatter()),
    ):
        shares = (scale.transform(np.array(values, float)) - start) / (end - start)
        labelled = zip(shares, formatter.format_ticks(list(values)), strict=True)
        yield from ((share, label) for share, label in labelled if label and -1e-9 <= share <= 1 + 1e-9)
