"""Against matplotlib's own axes, on the same chart."""

import datetime as dt
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.lines import Line2D

from scenarium.tasks.reporting import drawing
from scenarium.tasks.reporting.charts import scale_fan


def plain(axes):
    axes.plot([0, 50], [-3.2, 7.9])


def large(axes):
    axes.plot([9, -4], [1e6, 3.7e7])
    axes.invert_xaxis()


def narrow_log(axes):
    axes.plot([0, 1], values := np.array([0.6, 11.0]))
    scale_fan(axes, values)
    axes.tick_params(which="minor", length=3.5, pad=3.5)  # ours line up with the major ones


def offset(axes):
    axes.plot([0, 1], [1.000001, 1.000004])


def dated(axes):
    axes.plot([dt.date(2023, 1, 31), dt.date(2023, 9, 30)], [1, 2])
    axes.xaxis.set_major_locator(locator := AutoDateLocator())
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def texts(draw):
    with drawing.chart("", "", "") as drawn:
        draw(drawn.axes)
    found = ElementTree.fromstring(drawn.image).iter("{http://www.w3.org/2000/svg}text")
    return [(each.text, float(each.get("x")), float(each.get("y"))) for each in found]


@pytest.mark.parametrize("draw", [plain, large, narrow_log, offset, dated])
def test_each_label_stands_where_matplotlib_would_put_it(draw, monkeypatch):
    ours = texts(draw)
    monkeypatch.setattr(drawing, "Rulers", lambda axes: Line2D([], []))
    theirs = texts(draw)
    assert [text for text, *_ in ours] == [text for text, *_ in theirs]
    # An offset is no tick, and has a place of its own.
    moved = [a[0] for a, b in zip(ours, theirs, strict=True) if not np.allclose(a[1:], b[1:], atol=0.01)]
    assert (len(ours) > 8, len(moved)) == (True, int(draw in (offset, dated)))


def test_a_users_own_settings_change_no_chart():
    usual = texts(plain)
    with matplotlib.rc_context({"figure.constrained_layout.use": True, "axes.ymargin": 0.4, "svg.fonttype": "path"}):
        assert texts(plain) == usual
