import re
import runpy

import pytest

from support.data import ROOT

RUNNER = runpy.run_path(str(ROOT / "docs" / "run_tutorial.py"))
DECIMAL = re.compile(r"-?\d+\.(\d+)")


def agrees(printed, shown):
    """The same words, and the same numbers give or take one in the last decimal, which depends on the processor."""
    if DECIMAL.sub("#", printed).split() != DECIMAL.sub("#", shown).split():
        return False
    pairs = zip(DECIMAL.finditer(printed), DECIMAL.finditer(shown), strict=True)
    return all(abs(float(ours[0]) - float(theirs[0])) < 1.5 * 10 ** -len(theirs[1]) for ours, theirs in pairs)


@pytest.mark.parametrize(
    ("printed", "same"),
    [("Put 13.62 of 100", True), ("Put 13.63 of 100", False), ("Put 13.61 of 101", False), ("Put nan of 100", False)],
)
def test_only_the_last_decimal_may_differ(printed, same):
    assert agrees(printed, "Put 13.61 of 100") == same


def test_the_tutorial_prints_and_draws_what_its_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = RUNNER["PAGE"].read_text(encoding="utf-8")
    cells = list(RUNNER["run_cells"](page, tmp_path))
    assert len(cells) == page.count("```python") > 0
    for cell, printed in cells:
        assert agrees(printed, cell["printed"] or ""), (
            f"{printed}\nIf this is right, run `python docs/run_tutorial.py`."
        )
    drawn, shown = ({path.name for path in folder.glob("*.png")} for folder in (tmp_path, RUNNER["PAGE"].parent))
    assert drawn == shown
