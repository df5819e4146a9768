import io
import logging
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

from scenarium.cli.bars import Bars
from scenarium.cli.output import print_table
from scenarium.models import kernel_cache
from scenarium.models.numerics import kernel
from scenarium.tasks import progress
from scenarium.tasks.compute import Compute
from scenarium.tasks.reporting.pages import amount
from support.commands import command
from support.runs import DATE, small_config


@pytest.fixture
def terminal(monkeypatch):
    screen = io.StringIO()
    bars = Bars(Console(file=screen, force_terminal=True, force_interactive=True, color_system=None, width=100))
    monkeypatch.setattr(progress.log, "handlers", [bars])
    level = progress.log.level
    progress.log.setLevel(logging.DEBUG)
    yield screen
    progress.log.setLevel(level)


def cursor_is_back(screen):
    return screen.getvalue().rfind("\x1b[?25h") > screen.getvalue().rfind("\x1b[?25l") >= 0


def test_a_terminal_gets_bars_under_the_name_of_the_work_which_stays_text(terminal):
    def work():
        with progress.Progress("validate", 4) as bar:
            bar.advance()
            progress.timed("a new row redraws the others", int)

    progress.one_by_one("stressed set", [("[bold]up\x1b[2J", work)])
    shown = terminal.getvalue()
    assert re.search(r"\[bold\]up\\x1b\[2J: validate +━+.* 25%", shown)
    assert "[bold]up\\x1b[2J: stressed set done in" in shown
    assert ("\x1b[2J" in shown, cursor_is_back(terminal)) == (False, True)


def test_a_failure_takes_the_bars_away(terminal):
    with pytest.raises(ZeroDivisionError):
        progress.timed("simulate", lambda: Compute().run("simulate", [lambda: 1 / 0]))
    assert cursor_is_back(terminal)


def test_a_log_gets_plain_lines_that_name_the_stressed_set(tmp_path, monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    words = ("--out", tmp_path / "runs", "--direct", "--set", 'stresses.standard=["rates_up"]')
    done = command("run", small_config(tmp_path), "--date", DATE, *words)
    assert re.search(r"^rates_up: simulate +33 %, about \d+ s left$", done.stderr, re.MULTILINE)
    assert re.search(r"^rates_up: stressed set done in ", done.stderr, re.MULTILINE)
    assert "\x1b" not in done.stderr


def test_the_first_run_says_that_it_is_compiling(terminal, tmp_path, monkeypatch):
    def double(value):
        return 2 * value

    tmp_path.chmod(0o700)
    monkeypatch.setattr(kernel_cache, "_folder", lambda: tmp_path)
    for _ in ("the first process", "a later one"):
        kernel_cache._say_compiling.cache_clear()
        assert kernel(double)(2.0) == 4
        assert terminal.getvalue().count("Compiling numerical kernels") == 1


def test_numbers_line_up_on_their_units(capsys):
    print_table(
        [("name", "value", "date"), ("a", "1,234.5", "2023-03-31"), ("b", "-0.25 bp", "2023-04-30"), ("c", "7", "")]
    )
    assert capsys.readouterr().out.splitlines() == [
        "name  value        date",
        "a     1,234.5      2023-03-31",
        "b        -0.25 bp  2023-04-30",
        "c         7",
    ]


def test_what_rounding_leaves_of_zero_reads_as_zero():
    values = (3.3307e-16, -2e-13, 0.0, 100.0, 84.75432, -0.00020551, 12345678.9, 2000, None, [1.5, 2.25])
    shown = ["0", "0", "0", "100", "84.754", "-0.000206", "12,345,679", "2,000", "n/a", "1.5 to 2.25"]
    assert [amount(value) for value in values] == shown


@given(st.floats(-1e15, 1e15))
def test_an_amount_reads_back_to_five_digits(value):
    assert re.fullmatch(r"-?[\d,]+(\.\d{1,6})?", amount(value))
    assert float(amount(value).replace(",", "")) == pytest.approx(value, rel=5.1e-5, abs=5.1e-7)


def test_a_terminals_table_wraps_between_words_and_a_pipes_does_not(capsys, monkeypatch):
    rows = [
        ("Swaptions: scenarios against market", "1.86 bp", "passed", ""),
        ("Tests", "43 of 43, 1 not tested", "failed", ""),
    ]
    monkeypatch.setenv("COLUMNS", "50")
    print_table(rows)
    piped = capsys.readouterr().out
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    print_table(rows)
    shown = capsys.readouterr().out
    assert (len(piped.splitlines()), sorted(shown.split())) == (2, sorted(piped.split()))
    assert max(map(len, shown.splitlines())) <= 50


def test_a_bar_that_is_told_twice_of_its_end_raises_nothing(terminal, capsys):
    with progress.Progress("months", 2) as bar:
        pass
    bar.advance()
    assert (capsys.readouterr().err, cursor_is_back(terminal)) == ("", True)


def test_a_refused_override_is_named_as_one(tmp_path):
    told = command("check", small_config(tmp_path), "--date", DATE, "--set", "curve.ufr=3.3").stderr
    assert "For 3.3 %, write 0.033. It is set by an override." in told
