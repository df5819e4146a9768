"""A rule is a Great Expectations expectation plus what to tell the user about each row that breaks it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import pandas as pd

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
    name, frame, rules = question.name, question.frame, question.rules
    # The import takes seconds, and a run that is already complete never needs it.
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    # It announces every context at the level that Prefect prints.
    logging.getLogger("great_expectations").setLevel(logging.WARNING)
    # A context shared between threads gives wrong verdicts, so each validation has its own.
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("market").add_dataframe_asset(name)
    batch = asset.add_batch_definition_whole_dataframe("whole").get_batch({"dataframe": frame})
    expectations = [
        getattr(gx.expectations, rule.expectation)(**rule.arguments, meta={"rule": number})
        for number, rule in enumerate(rules)
    ]
    suite = gx.ExpectationSuite(name=name, expectations=expectations)
    results: list[Any] = batch.validate(suite, result_format="COMPLETE").results
    by_rule = {result.expectation_config.meta["rule"]: result for result in results}

    found = []
    for number, rule in enumerate(rules):
        result = by_rule[number]
        if not result.success and not result.result:
            raise RuntimeError(f"the check {rule.check} could not run: {result.exception_info}")
        found.append(result.result.get("unexpected_index_list") or [])
    return found


_remembered = lru_cache(maxsize=128)(_validated)
