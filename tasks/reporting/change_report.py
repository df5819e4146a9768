"""The report of the change between two runs."""

from importlib.metadata import version

import numpy as np

from scenarium.data_contracts.runs.records import Record
from scenarium.tasks.reporting.drawing import BLUE, GREY, ORANGE, Chart, chart
from scenarium.tasks.reporting.pages import amount, render


def render_change(record: Record) -> str:
    return render("change.html", record=record, version=version("scenarium"), waterfall=_waterfall(record))


def _waterfall(record: Record) -> Chart:
    """The axis does not start at zero, since changes are small beside a value. So the two ends are marks, not bars."""
    changes = np.array([step["change"] for step in record["steps"]])
    levels, last = record["opening"] + np.r_[0, np.cumsum(changes)], len(changes) + 1
    names = ["opening", *(step["name"] for step in record["steps"]), "closing"]
    with chart(f"From opening to closing {record['figure']}", "", "", wide=True, height=3.8) as drawn:
        axes = drawn.axes
        colours = [ORANGE if change > 0 else BLUE for change in changes]
        axes.bar(np.arange(1, last), changes, 0.7, bottom=levels[:-1], color=colours)
        axes.hlines(levels, np.arange(last) + 0.35, np.arange(last) + 0.65, color=GREY, linewidth=0.8)
        axes.hlines(levels[:-1], np.arange(1, last) - 0.35, np.arange(1, last) + 0.35, color=GREY, linewidth=0.8)
        axes.hlines(levels[[0, -1]], [-0.35, last - 0.35], [0.35, last + 0.35], color="black", linewidth=3)
        labels = [amount(levels[0]), *(f"{'+' * (x > 0)}{amount(float(f'{x:.3g}'))}" for x in changes.tolist())]
        tops = np.r_[levels[0], np.maximum(levels[:-1], levels[1:]), levels[-1]]
        for place, (label, top) in enumerate(zip([*labels, amount(levels[-1])], tops, strict=True)):
            axes.annotate(label, (place, top), (0, 4), textcoords="offset points", ha="center", fontsize=7)
        axes.set_xticks(range(last + 1), [name.replace(" ", "\n") for name in names])
        axes.tick_params(labelsize=7)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        axes.set_position((0.02, 0.12, 0.96, 0.8))
        axes.grid(visible=False)
        axes.use_sticky_edges = False
        axes.margins(y=0.15)
    return drawn
