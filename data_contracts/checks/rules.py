"""A rule is a Great Expectations expectation plus what to tell the user about each row that breaks it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd

from scenarium.data_contracts.checks import checker
from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import Finding, Severity
from scenarium.data_contracts.tables.table import Table

_MOST_REMEMBERED_ROWS = 2000


@dataclass(frozen=True)
class Rule:
    """`cause` is a template over the row's columns."""

    check: str
    expectation: str
    arguments: dict[str, Any]
    cause: str
    remedy: str
    severity: Severity = "error"


def between(
    check: str,
    column: str,
    low: float | None,
    high: float | None,
    cause: str,
    remedy: str,
    severity: Severity = "error",
) -> Rule:
    arguments = {"column": column, "min_value": low, "max_value": high}
    return Rule(check, "ExpectColumnValuesToBeBetween", arguments, cause, remedy, severity)


def apply_rules(table: Table, frame: pd.DataFrame, rules: Sequence[Rule]) -> list[tuple[int, Finding]]:
    """Each finding with its row of the frame, which may hold derived columns and only some of the table's rows."""
    if frame.empty or not rules:
        return []
    found = []
    for rule, rows in zip(rules, _unexpected_rows(_Question(table.schema.name, frame, rules)), strict=True):
        for row, cells in zip(rows, frame.loc[rows].to_dict("records"), strict=True):
            cause = rule.cause.format_map(cells)
            found.append((row, Finding(table.file, table.places[row], cause, rule.remedy, rule.severity, rule.check)))
    return found


@dataclass(frozen=True, eq=False)
class _Question:
    name: str
    frame: pd.DataFrame
    rules: Sequence[Rule]

    @cached_property
    def digest(self) -> str:
        asked = list(self.frame), [(rule.expectation, rule.arguments) for rule in self.rules]
        return sha256(repr(asked).encode() + pd.util.hash_pandas_object(self.frame).to_numpy().tobytes())

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Question) and self.digest == other.digest


def _unexpected_rows(question: _Question) -> list[list[int]]:
    """By rule. A study or a backfill asks the same of the same small table again and again."""
    return (_remembered if len(question.frame) <= _MOST_REMEMBERED_ROWS else _validated)(question)


def _validated(question: _Question) -> list[list[int]]:
    return checker.ask(question.name, question.frame, [(rule.expectation, rule.arguments) for rule in question.rules])


_remembered = lru_cache(maxsize=128)(_validated)
