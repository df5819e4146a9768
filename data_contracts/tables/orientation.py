"""Which axis of a grid runs down, from all the evidence: the names around it, and its labels."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from statistics import median

from scenarium.data_contracts.cells import (
    CURRENCIES,
    Cell,
    CellError,
    has_unit,
    is_term,
    is_term_label,
    open_digits,
    parse_number,
    parse_term,
)
from scenarium.data_contracts.date_cells import is_date
from scenarium.data_contracts.tables.headers import Header, read_header
from scenarium.data_contracts.tables.records import Reading
from scenarium.data_contracts.tables.schemas import CAPS, SWAPTIONS, Schema

_ACROSS, _DOWN = r"(?i)[→⇒►▶]|-+>|>|\b(across|columns?|colonnes?)\b", r"(?i)[↓⇓▼]|\b(down|rows?|lignes?)\b"
_BETWEEN_NAMES = r"[\\/|]| x | vs\.? | by |(?<=[↓→]) (?=\w)|[;,] (?=(?i:rows|columns|lignes|colonnes)\b)"
_LONGEST_TERM = 150


class Weight(IntEnum):
    HINT = 0  # labels that look a little more like one axis
    LONE_NAME = 1  # one name in the corner, which may head the column below it or the row beside it
    LIKELY = 2  # labels that the other axis seldom has
    STRONG = 3  # labels that it all but never has
    PLACED_NAME = 4  # a name whose place shows what it labels
    CERTAIN = 5  # labels that it cannot have


@dataclass(frozen=True)
class Clue:
    down: str
    weight: Weight
    reason: str


@dataclass(frozen=True)
class Surroundings:
    """A grid's labels, and the text around them."""

    corner: Cell
    side: Sequence[Cell]
    top: Sequence[Cell]
    by_side: Sequence[Cell]  # text between the corner and the labels that run down
    by_top: Sequence[Cell]  # text above the labels that run across, or between them and the corner
    elsewhere: Sequence[Cell]  # above the corner, or left of it


def corner_parts(cell: Cell, schema: Schema) -> list[Header]:
    """A grid's corner may name both axes, as in "expiry \\ tenor"."""
    if not isinstance(cell, str):
        return []
    parts = re.split(_BETWEEN_NAMES, re.sub(r"(?i)\b(k|strike) ?/ ?(s0?|spot)\b", "moneyness", cell))
    return [replace(read_header(re.sub(_DOWN, "", re.sub(_ACROSS, "", part)), schema), text=part) for part in parts]


def orient(reading: Reading, around: Surroundings) -> str:
    """The axis that runs down. It is always said, with the reason."""
    assert reading.schema.axes
    usual, setting = reading.schema.axes[0], f"set {reading.key('rows')}"
    if reading.source.rows:
        clue, doubt = Clue(reading.source.rows, Weight.CERTAIN, f"{reading.key('rows')} says so"), False
    else:
        clues = [*_names(reading.schema, around), *label_clues(reading, around.side, around.top)]
        clue, doubt = _weighed(reading, usual, sorted(clues, key=lambda clue: -clue.weight))
    across = other_axis(reading.schema, clue.down)
    reading.provenance.layout = f"The grid's rows are read as {clue.down} and its columns as {across}: {clue.reason}."
    if doubt:
        reading.warn("", reading.provenance.layout, f'To settle it, {setting} to "{clue.down}" or "{across}".')
    else:
        reading.report("", reading.provenance.layout, "" if reading.source.rows else f"If they are not, {setting}.")
    return clue.down


def other_axis(schema: Schema, axis: str) -> str:
    assert schema.axes
    return schema.axes[axis == schema.axes[0]]


def _weighed(reading: Reading, usual: str, clues: list[Clue]) -> tuple[Clue, bool]:
    """The clue to follow, and whether the other reading stays plausible."""
    if not clues:
        return Clue(usual, Weight.HINT, "nothing in it shows which is which"), True
    best = clues[0]
    against = next((clue for clue in clues if clue.down != best.down and clue.weight > Weight.HINT), None)
    if best.weight == Weight.CERTAIN:
        return best, False
    if against is None:
        weak = best.weight <= (Weight.LIKELY if reading.schema is SWAPTIONS else Weight.LONE_NAME)
        return best, weak and best.down != usual and len(clues) == 1
    if against.weight == Weight.LONE_NAME and (best.weight >= Weight.STRONG or best.down == usual):
        return best, best.weight < Weight.PLACED_NAME
    if against.weight == Weight.LIKELY and sum(c.weight == Weight.PLACED_NAME for c in clues) > 1:
        return replace(best, reason=f"{best.reason}, although {against.reason}"), True
    cause = f"The grid's rows may be {best.down}, since {best.reason}; or {against.down}, since {against.reason}."
    raise reading.refuse("", cause, f'Set {reading.key("rows")} to "{best.down}" or "{against.down}".')


def _names(schema: Schema, around: Surroundings) -> Iterator[Clue]:
    assert schema.axes
    places: list[tuple[Cell, bool | None]] = [(around.corner, None), *((cell, None) for cell in around.elsewhere)]
    places += [(cell, True) for cell in around.by_side] + [(cell, False) for cell in around.by_top]
    lone: list[tuple[str, Cell]] = []
    for cell, runs_down in places:
        # The quotes' own name or currency is no axis: "Normal vol / Expiry" has one name.
        parts = [
            part
            for part in corner_parts(cell, schema)
            if part.name in schema.axes or not (part.name or part.unit or part.text.strip().lower() in CURRENCIES)
        ]
        for position, part in enumerate(parts):
            if part.name not in schema.axes:
                continue
            arrow = False if re.search(_ACROSS, part.text) else True if re.search(_DOWN, part.text) else None
            down = arrow if arrow is not None else position == 0 if len(parts) > 1 else runs_down
            if down is None:
                lone.append((part.name, cell))
            else:
                axis = part.name if down else other_axis(schema, part.name)
                yield Clue(axis, Weight.PLACED_NAME, f"{cell!r} puts {part.name} {'down' if down else 'across'}")
    # Of two names, the one on the labels that run down is theirs.
    for name, cell in lone[:1]:
        both = cell == around.corner and len({name for name, _ in lone}) > 1
        yield Clue(name, Weight.PLACED_NAME if both else Weight.LONE_NAME, f"the corner says {cell!r}")


def label_clues(reading: Reading, side: Sequence[Cell], top: Sequence[Cell]) -> Iterator[Clue]:
    """Labels count only where the other axis has none of their kind."""
    down, across = (dict(_looks(reading, labels)) for labels in (side, top))
    for own, others, is_down in ((down, across, True), (across, down, False)):
        for (axis, weight), what in own.items():
            if not any(axis == other and rival >= weight for other, rival in others):
                where = f"the {'rows' if is_down else 'columns'} have {what}"
                yield Clue(axis if is_down else other_axis(reading.schema, axis), weight, where)


def _looks(reading: Reading, labels: Sequence[Cell]) -> Iterator[tuple[tuple[str, Weight], str]]:
    assert reading.schema.axes
    term, second = reading.schema.axes
    if _mostly([is_date(label) for label in labels]):
        yield (term, Weight.CERTAIN), "dates"
    elif reading.schema is SWAPTIONS:
        terms = [parse_term(label) for label in labels if is_term(label)]
        # Swaps of three or six months are rare; shorter ones, or of nine, are not quoted.
        if any(0 < years < 0.24 or years == 0.75 for years in terms):
            yield (term, Weight.STRONG), "terms in months that only options have"
        elif any(0 < years < 1 for years in terms):
            yield (term, Weight.LIKELY), "terms in months"
    elif _mostly([is_term_label(label) for label in labels]):
        yield (term, Weight.CERTAIN), "terms"
    elif _mostly([has_unit(label) for label in labels]) or any(str(label).lower() == "atm" for label in labels):
        yield (second, Weight.CERTAIN), "strikes"
    elif (numbers := _numbers(labels, reading.spot)) and (weight := _like_strikes(reading, numbers)) is not None:
        yield (second, weight), "numbers like strikes"


def _like_strikes(reading: Reading, numbers: list[float]) -> Weight | None:
    low, high = min(numbers), max(numbers)
    if reading.schema is CAPS:
        return Weight.STRONG if low <= 0 or high < 0.2 else None
    is_near_spot = bool(reading.spot and 0.5 <= median(numbers) / reading.spot <= 2)
    if low > _LONGEST_TERM:
        # Terms in days spread wider than strikes do.
        return Weight.STRONG if high < 2 * low or (is_near_spot and high < 4 * low) else Weight.LIKELY
    if 40 <= median(numbers) <= _LONGEST_TERM or is_near_spot:
        return Weight.LIKELY if low >= 20 else Weight.HINT
    if low >= 0.2 and high <= 2.5:
        in_months = all(abs(12 * number - round(12 * number)) < 0.06 for number in numbers)
        return Weight.STRONG if low <= 1 <= high and not in_months else Weight.HINT
    return None


def _numbers(labels: Sequence[Cell], spot: float | None) -> list[float]:
    """3,200 is in thousands near the spot, or among labels too close together to be terms."""
    decimals, thousands = [], []
    for label in labels:
        with suppress(CellError):
            digits = open_digits(label)
            decimals.append(float(digits.replace(",", ".")) if digits else parse_number(label, large=True, mark="."))
            thousands.append(float(re.sub("[.,]", "", digits)) if digits else decimals[-1])
    if thousands == decimals or max(thousands) > 4 * min(thousands):
        return decimals
    is_near_spot = spot and 0.5 <= median(thousands) / spot <= 2
    return thousands if is_near_spot or max(thousands) < 2 * min(thousands) else decimals


def _mostly(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)
