"""Fitting text and tables to a width."""

import textwrap
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from scenarium.cli.terminal import printable

GAP = 2


def wrapped(text: str, width: int, first: str = "", later: str = "") -> list[str]:
    return textwrap.wrap(printable(text), width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)


def side_by_side(rows: Sequence[Sequence[str]], widths: Sequence[int]) -> Iterator[str]:
    for row in rows:
        for parts in zip_longest(*map(wrapped, row, widths), fillvalue=""):
            yield (" " * GAP).join(part.ljust(width) for part, width in zip(parts, widths, strict=True)).rstrip()


def longest_word(column: Sequence[str]) -> int:
    return max((len(word) for cell in column for word in cell.split()), default=1)


def fitted(columns: Sequence[Sequence[str]], room: int) -> list[int]:
    """Cells wrap between words while that is enough, so that a number stays whole."""
    widths = [max(min(max(map(len, column)), room), 1) for column in columns]
    words = list(map(longest_word, columns))
    while sum(widths) > room:
        loose = [number for number, width in enumerate(widths) if width > words[number]]
        widths[max(loose or range(len(widths)), key=widths.__getitem__)] -= 1
    return widths
