"""Run the tutorial's cells, and write what they print and draw into its page. A test fails when that is out of date."""

import contextlib
import io
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

PAGE = Path(__file__).resolve().parent / "tutorial" / "index.md"
# A cell, then what it prints if it does, then what it draws if it does.
CELL = re.compile(
    r"```python\n(?P<code>.*?)```\n(?:\n```text\n(?P<printed>.*?)```\n)?(?:\n!\[[^]]*\]\((?P<picture>[^)]+)\)\n)?",
    re.DOTALL,
)
STYLE = {"figure.figsize": (7, 3), "figure.dpi": 100, "figure.constrained_layout.use": True}


def run_cells(page, pictures):
    """Yield each cell with what it printed. It works in the current folder, and draws into `pictures`."""
    plt.switch_backend("agg")
    names = {"__name__": "__main__"}
    for cell in CELL.finditer(page):
        style = STYLE if cell["picture"] else {}
        with plt.rc_context(style), contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(cell["code"].replace("plt.show()", ""), names)
            if plt.get_fignums():
                save_figure(pictures / cell["picture"])
        yield cell, printed.getvalue()


def save_figure(path):
    """With a palette, which makes the file a third of the size."""
    drawn = io.BytesIO()
    plt.savefig(drawn, format="png")
    plt.close("all")
    Image.open(drawn).convert("RGB").quantize(128).save(path, optimize=True)


def refresh():
    page = PAGE.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        results = list(run_cells(page, PAGE.parent))
    for cell, printed in reversed(results):
        if cell["printed"] is not None:
            page = page[: cell.start("printed")] + printed + page[cell.end("printed") :]
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    refresh()
