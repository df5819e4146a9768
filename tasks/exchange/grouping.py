"""From rows to whole scenarios. A scenario's rows must be together, and have the same keys in the same order."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain

import numpy as np
import pandas as pd

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.tables.delimited import Rows, as_name
from scenarium.models.numerics import SAME_TIME, Array
from scenarium.tasks.exchange.left_out import unrecognised
from scenarium.tasks.exchange.series import LONGEST, Block, Series, Stream

_REMEDY = "Sort the rows by scenario, and give every scenario the same rows in the same order."


def whole_scenarios(rows: Rows, scenario: int) -> Iterator[tuple[pd.DataFrame, Array]]:
    """Pieces that end where a scenario does, each with its rows' scenario numbers."""
    held = None
    for piece in chain(rows.pieces(), [None]):
        held = held if piece is None else piece if held is None else pd.concat([held, piece])
        if held is None or held.empty:
            continue
        numbers = rows.numbers(held, [scenario])[:, 0]
        changes = np.flatnonzero(numbers[1:] != numbers[:-1])
        end = len(held) if piece is None else changes[-1] + 1 if len(changes) else 0
        if end:
            yield held.iloc[:end], numbers[:end]
        held = held.iloc[end:]


def first_scenario(rows: Rows, scenario: int) -> pd.DataFrame:
    for piece, numbers in whole_scenarios(rows, scenario):
        return piece.iloc[: np.argmax(np.r_[numbers, np.nan] != numbers[0])]
    raise InputError.at(rows.file, "", "The file holds no scenario.", "Check that it is complete.")


def blocks(rows: Rows, scenario: int, keys: Callable[[pd.DataFrame], Array], values: list[int]) -> Iterator[Block]:
    """By (scenario, row of the scenario, column)."""
    expected, seen = keys(first_scenario(rows, scenario)), set[float]()
    for piece, numbers in whole_scenarios(rows, scenario):
        size, starts = len(expected), np.r_[0, np.flatnonzero(numbers[1:] != numbers[:-1]) + 1]
        for start, length in zip(starts, np.diff(np.r_[starts, len(piece)]), strict=True):
            if length != size or numbers[start] in seen:
                fault = "comes twice" if numbers[start] in seen else f"has {length} rows, and the first has {size}"
                raise InputError.at(
                    rows.file, f"row {piece.index[start]}", f"Scenario {numbers[start]:g} {fault}.", _REMEDY
                )
            seen.add(numbers[start])
        if len(odd := np.flatnonzero(keys(piece) != np.tile(expected, len(starts)))):
            cause = "This row is not the one that the first scenario has here."
            raise InputError.at(rows.file, f"row {piece.index[odd[0]]}", cause, _REMEDY)
        yield Block(numbers[starts], rows.numbers(piece, values).reshape(len(starts), size, len(values)))


def checked_times(times: Array, file: str) -> Array:
    """Dates that were rounded on writing go back to their month."""
    if not np.all(np.abs(times) <= LONGEST):
        raise InputError.at(file, "", f"The dates are not all years up to {LONGEST:,}.", "Count them in years, from 0.")
    months = np.round(12 * times) / 12
    times = np.where(np.abs(times - months) < 1e-4, months, times)
    if len(times) < 2 or abs(times[0]) > SAME_TIME or not np.all(np.diff(times) > 0):
        raise InputError.at(file, "", "A scenario's dates must start at 0, and increase.", _REMEDY)
    return times


def long_stream(
    rows: Rows, scenario: int, time: int, series_of: Callable[[str], Series | None], given: Mapping[str, Series]
) -> Stream:
    """A row for each scenario and time, and a column for each series. `given` names come before the layout's."""
    labels = [name or f"column {number}" for number, name in enumerate(rows.header, 1)]

    def series_in(column: int) -> Series | None:
        """An asset keeps its name as it is spelled."""
        if labels[column] in given:
            return given[labels[column]]
        spelled = series_of((rows.spelled or rows.header)[column])
        return spelled if spelled and spelled.asset else series_of(rows.header[column])

    named = {column: series_in(column) for column in range(len(rows.header)) if column not in (scenario, time)}
    series = {column: found for column, found in named.items() if found}

    def times(piece: pd.DataFrame) -> Array:
        return rows.numbers(piece, [time])[:, 0]

    return Stream(
        checked_times(times(first_scenario(rows, scenario)), rows.file),
        list(series.values()),
        lambda: blocks(rows, scenario, times, list(series)),
        unrecognised(rows.file, [labels[column] for column in named if column not in series]),
        labels=[labels[column] for column in series],
    )


def wide_stream(
    rows: Rows,
    scenario: int,
    keys: list[int],
    times: Array,
    series_of: Callable[[str], Series | None],
    given: Mapping[str, Series],
) -> Stream:
    """A row for each scenario and series, named by its keys joined with newlines; the last columns are the times."""

    def names(piece: pd.DataFrame) -> Array:
        cells = piece.iloc[:, keys].fillna("").astype(str).to_numpy()
        return np.array(["\n".join(as_name(key).replace("\n", " ") for key in row) for row in cells])

    joined = names(first_scenario(rows, scenario)).tolist()
    labels = [name.replace("\n", "/") for name in joined]
    series = {row: found for row, name in enumerate(joined) if (found := given.get(labels[row]) or series_of(name))}
    columns = list(range(len(rows.header) - len(times), len(rows.header)))

    def turned() -> Iterator[Block]:
        for block in blocks(rows, scenario, names, columns):
            yield Block(block.numbers, block.values[:, list(series)].transpose(0, 2, 1))

    return Stream(
        checked_times(times, rows.file),
        list(series.values()),
        turned,
        unrecognised(rows.file, [label for row, label in enumerate(labels) if row not in series]),
        labels=[labels[row] for row in series],
    )
