"""Faults of TOML itself, which a configuration, a product and --set all meet."""

import datetime as dt
import os

import pytest

import scenarium
from scenarium.tasks.ingestion.product_files import read_product
from scenarium.tasks.valuation.sensitivity_cases import varied
from support.commands import command, write_config
from support.data import DATE

PRODUCT = 'kind = "indexed_pension"\npension = 1.0\nage = 67\nterm = 5\n'
OUTSIZED = {
    "arrays": ("a=" + "[" * 2000 + "]" * 2000, "nested more than 40 deep"),
    "arrays that parse": ("a=" + "[" * 300 + "]" * 300, "nested more than 40 deep"),
    "inline tables": ("a=" + "{a=" * 2000 + "1" + "}" * 2000, "nested more than 40 deep"),
    "dotted keys": ("a." * 50_000 + "a=1", "nested more than 40 deep"),
    "dotted keys inline": ("a={" + "a." * 2000 + "a=1}", "nested more than 40 deep"),
    "digits": ("a=" + "9" * 5000, "more than 308 digits"),
    "hexadecimal digits": ("a=0x" + "f" * 5000, "more than 308 digits"),
}


def refusal(tmp_path, place, line):
    """The message for one more line of settings, in which KEY stands for a key that names a file."""
    if place.startswith("product"):
        line, path = line.replace("KEY", "mortality.file"), tmp_path / "product.toml"
        path.write_text(PRODUCT + line * (place == "product"))
        with pytest.raises(scenarium.InputError) as raised:
            read_product(path, dt.date.fromisoformat(DATE), [line] * (place != "product"))
        return str(raised.value)
    line = line.replace("KEY", "curve.file")
    config = write_config(tmp_path, line * (place == "configuration"))
    done = command("check", config, "--date", DATE, *["--set", line] * (place == "--set"))
    assert done.exit_code == 2
    return done.stderr


everywhere = pytest.mark.parametrize("place", ["configuration", "--set", "product", "product --set"])


@everywhere
@pytest.mark.parametrize("kind", OUTSIZED)
def test_an_outsized_value_is_refused(tmp_path, place, kind):
    line, words = OUTSIZED[kind]
    assert words in refusal(tmp_path, place, line)


def test_deep_headers_and_varied_values_are_refused(tmp_path):
    assert "line 3: Lists, tables" in refusal(tmp_path, "configuration", "[" + "a." * 2000 + "a]")
    with pytest.raises(scenarium.InputError, match="--vary, a: Lists, tables"):
        varied([OUTSIZED["arrays"][0]])


@everywhere
@pytest.mark.parametrize("path", [r"C:\Users\me\a.csv", r"data\curve.csv", "data\\", r"data\new\table.csv", r"a\rates"])
def test_a_path_whose_backslashes_toml_takes_for_escapes(tmp_path, place, path):
    message = refusal(tmp_path, place, f'KEY="{path}"')
    assert "TOML takes a backslash for an escape" in message
    assert "in single quotes" in message


def test_an_eaten_path_is_shown_as_it_was_typed(tmp_path):
    assert r'curve: The path "data\new\table.csv"' in refusal(tmp_path, "configuration", r'KEY="data\new\table.csv"')


def test_a_harmless_backslash_is_not_blamed(tmp_path):
    assert "backslash" not in refusal(tmp_path, "configuration", r"KEY='data\a.csv' x # C:\Users")


@everywhere
@pytest.mark.skipif(os.name == "nt", reason="such a path is at home on Windows")
@pytest.mark.parametrize(("path", "words"), [(r"C:\Users\a.csv", "no such drive"), (r"data\a.csv", "with backslashes")])
def test_a_missing_windows_path(tmp_path, place, path, words):
    assert words in refusal(tmp_path, place, f"KEY='{path}'")


@pytest.mark.parametrize("value", [r"{date}\new\table.csv", r"'{date}\new\table.csv'", r'"{date}\\new\\table.csv"'])
def test_a_path_that_keeps_its_backslashes_is_read(tmp_path, value):
    (tmp_path / DATE / "new").mkdir(parents=True)
    (tmp_path / DATE / "new" / "table.csv").write_text("maturity;zero_rate\n1;0.03\n20;0.03\n")
    curve = scenarium.curve(write_config(tmp_path, "curve.ufr = 0.03"), DATE, overrides=[f"curve.file={value}"])
    assert curve.zero_rate(1) == pytest.approx(0.03)
