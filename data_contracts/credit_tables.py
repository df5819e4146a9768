"""What the credit tables hold: a transition matrix, and the quotes that one model takes from its table."""

import numpy as np

from scenarium.data_contracts.cells import fold
from scenarium.data_contracts.findings import InputError, suggest
from scenarium.data_contracts.tables.table import Table
from scenarium.models.numerics import Array, Mask

_DEFAULTED = ("d", "default", "defaults", "def", "defaut", "d/sd", "sd/d")
_WITHDRAWN = ("nr", "n.r.", "wr", "wd", "withdrawn", "not rated", "non note")


def is_default(label: str) -> bool:
    return fold(label) in _DEFAULTED


def is_withdrawn(label: str) -> bool:
    return fold(label) in _WITHDRAWN


def ratings_among(table: Table, column: str) -> tuple[str, ...]:
    """In the file's order, without default and the withdrawn."""
    return tuple(x for x in table.frame[column].dropna().unique() if not (is_default(x) or is_withdrawn(x)))


def transition_matrix(table: Table) -> tuple[tuple[str, ...], Array]:
    """The ratings, and the square matrix of them and default. What a row lacks of 1 was withdrawn."""
    ratings = ratings_among(table, "from")
    matrix = np.zeros((len(ratings) + 1, len(ratings) + 1))
    matrix[-1, -1] = 1
    for start, end, probability in table.frame[["from", "to", "probability"]].itertuples(index=False):
        if start in ratings and not is_withdrawn(end):
            matrix[ratings.index(start), -1 if is_default(end) else ratings.index(end)] += probability
    return ratings, matrix


def name_column(table: Table, issuer: str | None = None) -> str | None:
    """The column that tells one issuer's or rating's quotes from another's."""
    columns = [name for name in ("issuer", "rating") if name in table.frame]
    return next((name for name in columns if (table.frame[name] == issuer).any()), columns[0] if columns else None)


def of_issuer(table: Table, issuer: str | None) -> Mask:
    """The rows of the one issuer or rating that an intensity is fitted to."""
    column, key = name_column(table, issuer), f"{table.role.rpartition('.')[0]}.issuer"
    names = list(table.frame[column].dropna().unique()) if column else []
    if issuer is None and len(names) > 1:
        cause = f"The table has {len(names)} {column}s, and cirpp takes one."
        raise InputError.at(table.file, "", cause, f"Choose with {key}, such as {names[0]!r}.")
    if issuer is None or not names:
        return np.full(len(table.frame), True)
    if issuer not in names:
        raise InputError.at(table.file, "", f"{key} is {issuer!r}, which has no quote here.", suggest(issuer, names))
    return np.asarray((table.frame[column] == issuer) | table.frame[column].isna())
