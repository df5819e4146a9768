"""Whatever the layout, the reader finds the true table or refuses. SCENARIUM_DRAWS sets how many are drawn."""

import os
from collections import Counter

import numpy as np

from scenarium import InputError
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.findings import raise_on_errors
from scenarium.data_contracts.tables import large, orientation
from scenarium.data_contracts.tables.reader import read_table
from support.layouts import TODAY, draw

DRAWS = int(os.environ.get("SCENARIUM_DRAWS", 1500))


def read(drawn, content=None):
    source = TableSource(file="file", **drawn.options)
    table = read_table("file", content or drawn.content, drawn.role, source, TODAY, drawn.schema, drawn.spot)
    raise_on_errors(table.findings)
    return table


def outcome(drawn):
    try:
        table = read(drawn)
    except InputError:
        return "refused"
    if table.frame.isna().any(axis=None):
        return "refused"  # by the check for gaps
    names = sorted(drawn.truth[0])
    if sorted(table.frame) != names or len(table.frame) != len(drawn.truth):
        return "misread"
    found = sorted(table.frame[names].to_numpy().tolist())
    truth = sorted([float(row[name]) for name in names] for row in drawn.truth)
    if np.allclose(found, truth, rtol=1e-14, atol=0):
        return "true"
    # Nothing in such a file tells 4.181 from 4181, and the first is what it has always meant.
    return "warned" if any(f.severity == "warning" and ".decimal" in f.remedy for f in table.findings) else "misread"


def test_the_true_table_or_a_refusal():
    outcomes = {seed: outcome(draw(seed)) for seed in range(DRAWS)}
    counts = Counter(outcomes.values())
    print(dict(counts))
    assert [seed for seed, found in outcomes.items() if found == "misread"] == []
    assert counts["refused"] < 0.1 * DRAWS


def test_a_reader_that_never_turns_a_grid_is_caught(monkeypatch):
    monkeypatch.setattr(orientation, "_weighed", lambda _, usual, __: (orientation.Clue(usual, 0, ""), False))
    assert any(outcome(draw(seed)) == "misread" for seed in range(200))


def said(drawn):
    try:
        table = read(drawn)
    except InputError as error:
        return {str(finding) for finding in error.findings if finding.severity == "error"}
    return table.frame.sort_values(list(table.frame)).to_numpy().round(12).tolist(), set(map(str, table.findings))


def test_a_large_file_is_read_as_a_small_one_is(monkeypatch):
    files = [drawn for seed in range(DRAWS) if (drawn := draw(seed)).role == "policies"]
    small = [said(drawn) for drawn in files]
    monkeypatch.setattr(large, "_LARGE_BYTES", 0)
    assert [drawn.content for drawn, expected in zip(files, small, strict=True) if said(drawn) != expected] == []
