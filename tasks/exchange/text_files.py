"""Lines of delimited text."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from scenarium.data_contracts.runs.disk import flush_open
from scenarium.data_contracts.text import guarded
from scenarium.models.decimal_text import MOST_BYTES, Bytes, fill_lines
from scenarium.models.numerics import Array
from scenarium.tasks.exchange.layout_options import Dialect
from scenarium.tasks.exchange.series import Block

# Few enough that their text is still in the processor's cache when it is written.
_VALUES_PER_PIECE = 50_000


def write_table(
    path: Path,
    header: bytes,
    blocks: Iterable[Block],
    keys: Sequence[bytes],
    dialect: Dialect,
    ending: bytes,
    lead: bytes = b"",
) -> None:
    """A line for each scenario and key: `lead`, the scenario's number, the key, and the values.

    A block is by scenario, key and column. One is written while the next is read, and no more are held.
    """
    separator = dialect.separator.encode()
    keys = [key + separator for key in keys]
    with path.open("wb") as file, ThreadPoolExecutor(2) as pool:

        def write(block: Block) -> None:
            numbers = [lead + b"%d" % number + separator for number in block.numbers]
            file.writelines(piece.data for piece in _pieces(block.values, numbers, keys, dialect, ending))

        written = synced = pool.submit(file.writelines, [header, ending])
        for block in blocks:
            written.result()
            written = pool.submit(write, block)
            if synced.done():  # keeps the disk busy, which would otherwise start only at the end
                synced.result()
                synced = pool.submit(flush_open, file.fileno())
        written.result()
        synced.result()


def number_lines(matrix: Array, dialect: Dialect) -> list[bytes]:
    pieces = _pieces(matrix[None], [b""], [b""] * len(matrix), dialect, b"\n")
    return [line for piece in pieces for line in piece.tobytes().splitlines()]


def _pieces(
    values: Array, numbers: Sequence[bytes], keys: Sequence[bytes], dialect: Dialect, ending: bytes
) -> Iterator[Bytes]:
    """Each number is the shortest text that reads back the same. A piece is written over by the next."""
    if values.shape[:2] != (len(numbers), len(keys)):  # the kernel checks no bounds
        raise ValueError(f"{len(numbers)} scenarios and {len(keys)} keys cannot label values of shape {values.shape}.")
    if not values.size:
        return
    step, of_keys = min(max(_VALUES_PER_PIECE // values[0].size, 1), len(values)), b"".join(keys)
    longest = max(map(len, numbers)) + max(map(len, keys)) + MOST_BYTES * values.shape[2] + len(ending)
    text, key_lengths = np.empty(step * len(keys) * longest, np.uint8), np.array([len(key) for key in keys])
    marks = ord(dialect.separator), ord(dialect.decimal), np.frombuffer(ending, np.uint8)
    for first in range(0, len(values), step):
        part, heads = np.ascontiguousarray(values[first : first + step], float), numbers[first : first + step]
        if dialect.decimals is not None:
            part = part.round(dialect.decimals) + 0.0
        labels = np.frombuffer(b"".join([*heads, of_keys]), np.uint8)
        bounds = np.concatenate([[0, *map(len, heads)], key_lengths]).cumsum().astype(np.uint64)
        yield text[: fill_lines(text, part.view(np.uint64), labels, bounds, *marks)]


def text_line(cells: Iterable[str], dialect: Dialect) -> bytes:
    return dialect.separator.join(_quoted(guarded(cell), dialect.separator) for cell in cells).encode()


def _quoted(cell: str, separator: str) -> str:
    """Also for a separator that is not this file's, as a reader may have to guess which is. A comma misleads none."""
    return '"' + cell.replace('"', '""') + '"' if set(cell) & {separator, *'";|\t\r\n'} else cell
