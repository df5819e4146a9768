"""Contracts of a transition matrix, and of the spreads that go with it."""

import pandas as pd

from scenarium.data_contracts.checks.rules import Rule, apply_rules, between
from scenarium.data_contracts.credit_tables import is_default, is_withdrawn, ratings_among
from scenarium.data_contracts.findings import Finding
from scenarium.data_contracts.tables.table import Table

# What a row's sum may be off by when its cells are printed to a tenth of a per cent.
_ROUNDING = 0.005
# Agencies withdraw up to a fifth of a rating in a year.
_MOST_WITHDRAWN = 0.25
_MOST_RATINGS = 30


def check_matrix(table: Table) -> list[Finding]:
    """Of a table whose cells are sound."""
    rows, ends = ratings_among(table, "from"), table.frame["to"].unique()
    if (defaults := sum(map(is_default, ends))) != 1:
        cause = f"The matrix has {defaults or 'no'} columns of defaults."
        return [Finding(table.file, "", cause, "Give it one, named D or Default.", check="ratings")]
    if not 0 < len(rows) <= _MOST_RATINGS:
        cause = f"The matrix has {len(rows)} ratings."
        return [Finding(table.file, "", cause, f"Give it 1 to {_MOST_RATINGS}.", check="ratings")]
    frame = _with_row_figures(table.frame)
    rules = _same_ratings(table) + _sums(any(map(is_withdrawn, ends)), table.role.rpartition(".")[0])
    return [finding for _, finding in apply_rules(table, frame, rules)]


def _with_row_figures(frame: pd.DataFrame) -> pd.DataFrame:
    """A figure of a whole row or column stands at its first cell, so that it is reported once."""
    start, end, probability = frame["from"], frame["to"], frame["probability"]
    defaulted, rated = start.map(is_default), ~(start.map(is_default) | start.map(is_withdrawn))
    heads_row, heads_column = ~start.duplicated(), ~(end.duplicated() | end.map(is_default) | end.map(is_withdrawn))
    return frame.assign(
        row_rating=start.where(heads_row & rated),
        column_rating=end.where(heads_column),
        total=probability.groupby(start).transform("sum").where(heads_row & rated),
        revived=probability.where(~end.map(is_default), 0).groupby(start).transform("sum").where(heads_row & defaulted),
    )


def _same_ratings(table: Table) -> list[Rule]:
    rows, columns = ratings_among(table, "from"), ratings_among(table, "to")
    same = "Name the ratings alike down the side and across the top"
    return [
        _among("row_rating", columns, "{from} has a row, but no column.", f"{same}: {', '.join(columns)}."),
        _among("column_rating", rows, "{to} has a column, but no row.", f"{same}: {', '.join(rows)}."),
    ]


def _sums(has_withdrawn: bool, section: str) -> list[Rule]:
    cause = "The probabilities from {from} sum to {total:.2%}."
    remedy = "A row holds a year's moves from one rating, and sums to 100 %: check its cells, and which way it runs."
    least = 1 - (_ROUNDING if has_withdrawn else _MOST_WITHDRAWN)
    revived = "{revived:.2%} of defaulted issuers leave default."
    rules = [
        between("probabilities", "total", least, 1 + _ROUNDING, cause, remedy),
        between(
            "probabilities", "revived", None, 0, revived, "Default is final. If the matrix is turned, turn it back."
        ),
    ]
    if not has_withdrawn:
        remedy = f"The rest is taken for withdrawn ratings, and treated as {section}.withdrawn says."
        rules.append(between("probabilities", "total", 1 - _ROUNDING, None, cause, remedy, "warning"))
    return rules


def check_ratings(spreads: Table, matrix: Table) -> list[Finding]:
    """Every quoted rating is one of the matrix's."""
    if "rating" not in spreads.frame:
        remedy = "Add the column rating. For one issuer, use the model cirpp."
        return [Finding(spreads.file, "", "A migration model needs spreads by rating.", remedy, check="ratings")]
    ratings, quoted = ratings_among(matrix, "from"), spreads.frame["rating"]
    remedy = f"Use the names in {matrix.file}: {', '.join(ratings)}."
    rule = _among("quoted", ratings, "The transition matrix has no rating {rating}.", remedy)
    frame = spreads.frame.assign(quoted=quoted.where(~quoted.duplicated()))
    return [finding for _, finding in apply_rules(spreads, frame, [rule])]


def _among(column: str, ratings: tuple[str, ...], cause: str, remedy: str) -> Rule:
    return Rule("ratings", "ExpectColumnValuesToBeInSet", {"column": column, "value_set": list(ratings)}, cause, remedy)
