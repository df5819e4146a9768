"""A column of millions of cells. The rules for one cell are applied once to each way of writing a number."""

import io
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from scenarium.data_contracts.cells import Cell, proven_mark, tidy
from scenarium.models.numerics import Array, Mask

_HEAD = 300
_EXACT_DIGITS = 15  # a whole number of so many digits is a float, so one division rounds as parsing does
# Zeros are kept apart, since 0.480 and 480.000 say what 1.480 and 480.123 do not.
_SHAPES = np.arange(256, dtype=np.uint8)
_SHAPES[ord("1") : ord("9") + 1] = ord("1")


class TextColumn(Sequence[Cell]):
    def __init__(self, texts: pa.ChunkedArray) -> None:
        self.texts = texts

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, row: Any) -> Any:
        return tidy(self.texts[int(row)].as_py())

    def index(self, cell: Any, *_: Any) -> int:
        return self._first_rows[cell]

    @property
    def samples(self) -> list[Cell]:
        return list(self._first_rows)

    @cached_property
    def _first_rows(self) -> dict[Cell, int]:
        """Where each sample is. Short columns, such as sexes, give every distinct cell."""
        head = {tidy(text): row for row, text in reversed(list(enumerate(self.texts[:_HEAD].to_pylist())))}
        if self._plain is not None and (any(map(proven_mark, head)) or self._are_whole) and len(head) > 2:
            return dict(reversed(head.items()))
        found: dict[Cell, int] = {}
        start, is_short = 0, pc.max(pc.binary_length(self.texts)).as_py() in (0, 1, None)
        for chunk in self.texts.chunks:
            for row in _firsts(_coded(chunk if is_short else _shapes(chunk))).tolist():
                found.setdefault(tidy(chunk[row].as_py()), start + row)
            start += len(chunk)
        return found

    @cached_property
    def _are_whole(self) -> bool:
        return not any(np.isin(_bytes(chunk)[1], list(b".,")).any() for chunk in self.texts.chunks)

    @cached_property
    def _plain(self) -> tuple[Array, str] | None:
        """The numbers and their decimal mark, if every cell is digits with at most that mark."""
        for mark in ".,":
            try:
                values = np.concatenate([np.empty(0), *(_floats(chunk, mark) for chunk in self.texts.chunks)])
            except pa.ArrowInvalid:
                continue
            return (values, mark) if np.isfinite(values).all() else None
        return None

    def holds_numbers(self) -> Mask:
        """Whether each cell is, on the face of it, a number."""
        if self._plain is not None:
            return np.full(len(self), True)
        return self.matches(r"^[ \"€$£]*-?[0-9][0-9.,' \x{a0}\x{202f}]*( ?([€$£]|EUR|USD|GBP|CHF))?[ \"]*$")

    def matches(self, pattern: str) -> Mask:
        return np.asarray(pc.match_substring_regex(self.texts, pattern), dtype=bool)

    def each(self, parse: Callable[[Cell], float]) -> Array:
        return np.concatenate([np.empty(0), *(_each(chunk, parse) for chunk in self.texts.chunks)])

    def numbers(self, parse: Callable[[Cell], float]) -> Array:
        """`parse` must be linear in the cell's digits, as a unit or a scale is."""
        if self._plain is not None:
            values, mark = self._plain
            if self._are_whole or np.isclose(parse(f"1{mark}000"), parse("1")):
                return values * parse("1")
        return np.concatenate([np.empty(0), *(_by_shape(chunk, parse) for chunk in self.texts.chunks)])


def _bytes(chunk: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Where each cell starts, and all their bytes."""
    _, offsets, data = chunk.buffers()
    starts = np.frombuffer(offsets, np.int32)[chunk.offset : chunk.offset + len(chunk) + 1]
    return starts - starts[0], np.frombuffer(data or b"", np.uint8)[starts[0] : starts[-1]]


def _strings(starts: np.ndarray, data: np.ndarray) -> pa.Array:
    return pa.StringArray.from_buffers(len(starts) - 1, pa.py_buffer(starts), pa.py_buffer(data))


def _shapes(chunk: pa.Array) -> pa.Array:
    starts, data = _bytes(chunk)
    return _strings(starts, _SHAPES[data])


def _coded(chunk: pa.Array) -> np.ndarray:
    """Codes are given in the order of first appearance."""
    return np.asarray(chunk.dictionary_encode().indices)


def _firsts(codes: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def _floats(chunk: pa.Array, mark: str) -> Array:
    starts, data = _bytes(chunk)
    if mark == ",":
        if (data == ord(".")).any():
            raise pa.ArrowInvalid
        chunk = _strings(starts, data := np.where(data == ord(","), np.uint8(ord(".")), data))
    values = np.asarray(chunk.cast(pa.float64()))
    if len(chunk) and np.diff(starts).max() > _EXACT_DIGITS:
        # Stored valuations rest on pandas' rounding of longer numbers, which may differ in the last bit.
        lines = np.insert(data, starts[1:], ord("\n")).tobytes()
        return np.asarray(pd.read_csv(io.BytesIO(lines), header=None, dtype=float)[0])
    return values


def _each(chunk: pa.Array, parse: Callable[[Cell], float]) -> Array:
    coded = chunk.dictionary_encode()
    return np.array([parse(tidy(text)) for text in coded.dictionary.to_pylist()], float)[np.asarray(coded.indices)]


def _by_shape(chunk: pa.Array, parse: Callable[[Cell], float]) -> Array:
    """One cell of each shape is parsed. The others differ from it only in their digits."""
    codes = _coded(_shapes(chunk))
    examples = chunk.take(_firsts(codes)).to_pylist()
    known, factors, divisors = np.array([*_scales(examples, parse)], dtype=float).reshape(-1, 3).T
    starts, data = _bytes(chunk)
    is_digit = (data >= ord("0")) & (data <= ord("9"))
    before = np.concatenate([np.zeros(1, np.int32), np.cumsum(is_digit, dtype=np.int32)])
    scaled = np.flatnonzero(np.isfinite(factors)[codes])
    digits = np.asarray(_strings(before[starts], data[is_digit]).take(scaled).cast(pa.float64()))
    values = known[codes]
    values[scaled] = digits * factors[codes[scaled]] / divisors[codes[scaled]]
    if len(others := np.flatnonzero(np.isinf(factors)[codes])):
        values[others] = _each(chunk.take(others), parse)
    return values


def _scales(examples: list[str], parse: Callable[[Cell], float]) -> Iterator[tuple[float, float, float]]:
    """The value, and what to multiply and divide the digits by: NaN if they do not count, infinite if that fails."""
    for text in examples:
        value, digits = parse(tidy(text)), "".join(filter("0123456789".__contains__, text))
        if not np.isfinite(value) or not digits.strip("0"):
            yield value, np.nan, 1.0
            continue
        power = round(np.log10(abs(value) / int(digits))) if value and len(digits) <= _EXACT_DIGITS else 0
        factor, divisor = np.copysign(10.0 ** max(power, 0), value), 10.0 ** max(-power, 0)
        has_exponent = "e" in text.lower().replace("eur", "")
        is_exact = not has_exponent and len(digits) <= _EXACT_DIGITS and int(digits) * factor / divisor == value
        yield value, factor if is_exact else np.inf, divisor
