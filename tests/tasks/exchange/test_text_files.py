"""Text is written as Arrow's CSV writer would write it, in order, and without holding the set."""

import errno
import io
import logging
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import scenarium
from scenarium.models.decimal_text import MOST_BYTES, fill_lines
from scenarium.tasks import progress
from scenarium.tasks.exchange import chosen_part
from scenarium.tasks.exchange.layout_options import Dialect
from scenarium.tasks.exchange.series import Block
from scenarium.tasks.exchange.text_files import number_lines, write_table
from support.data import ROOT

RUN = next(ROOT.glob("tests/format_1/eur/*/*"))
ENGLISH = Dialect(",", ".")
POWERS = np.r_[np.ldexp(1.0, np.arange(-1074, 1024)), [float(f"1e{power}") for power in range(-323, 309)]]
NUMBERS = {
    "any bits": lambda draw: draw.integers(2**64, size=2_000_000, dtype=np.uint64).view(float),
    "powers and their neighbours": lambda _: np.r_[POWERS, np.nextafter(POWERS, 0), np.nextafter(POWERS, np.inf)],
    "subnormal": lambda _: np.arange(20_000, dtype=np.uint64).view(float),
    "of every plain size": lambda draw: draw.normal(size=100_000) * 10.0 ** draw.integers(-9, 24, 100_000),
    "of few digits": lambda draw: draw.integers(-9999, 9999, 100_000) / 10.0 ** draw.integers(-12, 12, 100_000),
    "of few bits, with ties": lambda draw: np.ldexp(
        draw.integers(2**20, size=200_000), draw.integers(-40, 80, 200_000)
    ),
    "half way between two texts": lambda _: 2.0**50 + np.arange(1000) / 4,
    "beside a short decimal": lambda draw: draw.integers(2**53, 2**62, 100_000).astype(float),
    "single precision": lambda draw: draw.lognormal(size=100_000).astype(np.float32).astype(float),
}


def arrows_lines(matrix, dialect):
    table, text = pa.table(list(matrix.T), [""] * matrix.shape[1]), io.BytesIO()
    pyarrow.csv.write_csv(table, text, pyarrow.csv.WriteOptions(include_header=False, delimiter=dialect.separator))
    return text.getvalue().replace(b".", dialect.decimal.encode()).splitlines()


@pytest.mark.parametrize("kind", NUMBERS)
def test_numbers_are_spelt_as_arrow_spells_them(kind):
    matrix = NUMBERS[kind](np.random.default_rng(1)).reshape(-1, 10)
    pairs = zip(number_lines(matrix, ENGLISH), arrows_lines(matrix, ENGLISH), strict=True)
    assert [(ours, arrows) for ours, arrows in pairs if ours != arrows][:3] == []


@given(arrays(float, array_shapes(min_dims=2, max_dims=2)), st.sampled_from([",.", ";,", "\t,", "|."]))
def test_so_is_any_table_in_any_dialect(matrix, marks):
    assert number_lines(matrix, Dialect(*marks)) == arrows_lines(matrix, Dialect(*marks))


def test_the_spelling_of_released_files():
    row = [0.0, -0.0, np.nan, -np.nan, np.inf, -np.inf, 100, -12.5, 1e-6, 9.9e-7, 9_999_999_999, 1e10, 5e-324]
    text = b"0;-0;nan;nan;inf;-inf;100;-12,5;0,000001;9,9e-7;9999999999;1e+10;5e-324"
    assert number_lines(np.array([row]), Dialect(";", ",")) == [text]
    assert number_lines(np.array([[-1e-9, 0.12345, 2.99999]]), Dialect(",", ".", 3)) == [b"0,0.123,3"]


def test_no_number_takes_more_than_its_room():
    nothing, lengths = np.frombuffer(b"", np.uint8), []
    for number in -np.r_[POWERS[-632:], POWERS[-632:] * 1.2345678901234567, 0, np.inf, np.nan]:
        text, bits = np.zeros(2 * MOST_BYTES, np.uint8), np.full((1, 1, 1), number).view(np.uint64)
        fill_lines(text, bits, nothing, np.zeros(3, np.uint64), ord(","), ord("."), nothing)
        lengths.append(np.flatnonzero(text)[-1] + 1)
    assert max(lengths) == MOST_BYTES


def test_blocks_are_written_in_order_and_only_values_are_rounded(tmp_path):
    values, numbers = np.random.default_rng(2).normal(size=(70, 1000, 3)), np.arange(70.0) + 295_140
    blocks = (Block(numbers[part], values[part].transpose(0, 2, 1)) for part in np.split(np.arange(70), [1, 40, 45]))
    keys = [b"a.b", "é".encode() * 200, b""]
    write_table(tmp_path / "set", b"top", blocks, keys, Dialect(";", ",", 15), b"\r\n", b"*;")
    lines = iter(arrows_lines(values.round(15).transpose(0, 2, 1).reshape(-1, 1000), Dialect(";", ",")))
    expected = [b"*;%d;%b;%b" % (number, key, next(lines)) for number in range(295_140, 295_210) for key in keys]
    assert (tmp_path / "set").read_bytes().split(b"\r\n") == [b"top", *expected, b""]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("count", [1, 50])
def test_a_failed_write_is_raised_and_reading_is_never_more_than_a_block_ahead(count):
    blocks = iter([Block(np.ones(1), np.ones((1, 1, 100_000)))] * count)
    with pytest.raises(OSError, match=f"Errno {errno.ENOSPC}"):
        write_table(Path("/dev/full"), b"", blocks, [b""], ENGLISH, b"")
    assert len(list(blocks)) == max(count - 2, 0)


@pytest.mark.parametrize("count", [1, 50])
def test_a_fault_of_the_disk_is_raised_though_the_system_tells_of_it_only_once(tmp_path, monkeypatch, count):
    faults = [OSError(errno.EIO, "lost")]

    def fsync(_):
        if faults:
            raise faults.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OSError, match="lost"):
        write_table(tmp_path / "set", b"", [Block(np.ones(1), np.ones((1, 1, 9)))] * count, [b""], ENGLISH, b"")


def test_a_share_that_cannot_flush_is_written_to_all_the_same(tmp_path, monkeypatch):
    def fsync(_):
        raise OSError(errno.EINVAL, "not here")

    monkeypatch.setattr(os, "fsync", fsync)
    write_table(tmp_path / "set", b"top", [Block(np.ones(1), np.ones((1, 1, 1)))] * 50, [b"a"], ENGLISH, b"\n")
    assert (tmp_path / "set").read_bytes() == b"top\n" + b"1,a,1\n" * 50


def test_values_that_do_not_fit_their_labels_are_refused(tmp_path):
    with pytest.raises(ValueError, match="cannot label"):
        write_table(tmp_path / "set", b"", [Block(np.ones(1), np.ones((1, 2, 3)))], [b"one"], ENGLISH, b"\n")


def test_progress_is_told_in_scenarios_after_each_block(tmp_path, monkeypatch, caplog):
    scenarium.export(RUN, tmp_path / "one", scenarios="1")
    header, *lines = (tmp_path / "one").read_text().splitlines()
    monkeypatch.setattr(chosen_part, "_VALUES_PER_BLOCK", 2 * len(lines) * (header.count(",") - 1))
    monkeypatch.setattr(progress.log, "handlers", [caplog.handler])
    monkeypatch.setattr(progress.log, "propagate", False)
    caplog.set_level(logging.DEBUG, "scenarium")
    caplog.clear()
    scenarium.export(RUN, tmp_path / "set", scenarios="3-7")
    told = [record.getMessage() for record in caplog.records if record.levelno == logging.DEBUG]
    assert told == [f"export: {done} of 5" for done in (0, 2, 4, 5, 5)]


def test_a_layout_imports_no_other():
    script = "import sys, scenarium.tasks.exchange.exporting; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    unwanted = {"tabular", "netcdf", "simbel", "prophet", "moodys", "recorded_world"}
    assert {name for name in modules if name.startswith("scenarium") and name.rpartition(".")[2] in unwanted} == set()
