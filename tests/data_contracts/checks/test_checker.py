import numpy as np
import pandas as pd
import pytest

from scenarium.data_contracts.checks import checker, expectations

FRAME = pd.DataFrame({"rate": [0.01, 3.1, np.nan, 0.02, -2.0]}, index=[2, 3, 5, 8, 9])
ASKED = [
    ("ExpectColumnValuesToBeBetween", {"column": "rate", "min_value": -1, "max_value": 1}),
    ("ExpectColumnValuesToBeBetween", {"column": "rate", "min_value": -9, "max_value": 9}),
    ("ExpectColumnValuesToNotBeNull", {"column": "rate"}),
]
ROWS = [[3, 9], [], [5]]


def test_the_other_process_gives_the_rows_and_its_death_changes_no_answer(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pandas.py").write_text("raise SystemExit('a module of the working folder')")
    done = []
    aside = checker._Checker([lambda: done.append("chore")])
    assert (aside.ask("curve", FRAME, ASKED), done) == (ROWS, ["chore"])

    monkeypatch.setattr(checker, "_running", [aside])
    aside._process.kill()
    assert aside.ask("curve", FRAME, ASKED) is None
    assert checker.ask("curve", FRAME, ASKED) == ROWS


def test_an_expectation_that_cannot_run_does_not_pass():
    with pytest.raises(RuntimeError, match="could not run on curve"):
        expectations.unexpected_rows("curve", FRAME, [*ASKED, ("ExpectColumnValuesToNotBeNull", {"column": "term"})])
