"""Whole runs on a disk that lacks what Windows and network shares lack."""

import errno
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import scenarium
from scenarium.data_contracts.runs import disk
from scenarium.data_contracts.runs.folder import Folder
from scenarium.tasks.exchange import netcdf
from scenarium.tasks.publication import names
from support.commands import command
from support.data import ROOT
from support.runs import DATE, ledger, small_config, small_run
from support.systems import hold, not_on_windows, refusing

RUN = next(ROOT.glob("tests/format_1/eur/*/*"))


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return small_config(tmp_path_factory.mktemp("inputs"))


@not_on_windows("flock to take away")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_the_same_run_twice_at_once_without_links_or_locks(config, tmp_path, monkeypatch, code):
    monkeypatch.setattr(os, "link", refusing(errno.ENOTSUP))
    monkeypatch.setattr("fcntl.flock", refusing(code))
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: small_run(config, tmp_path), range(2))
    assert (first.run == second.run, first.reused != second.reused) == (True, True)
    assert (scenarium.verify(tmp_path).faults, len(ledger(tmp_path))) == ([], 1)
    assert list(tmp_path.glob(".staging/*.lease/00000001"))


def test_a_run_that_another_program_holds_is_published_when_it_lets_go(config, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(disk, "PATIENCE_SECONDS", 0.05)
        hold(patch, Path, "rename", "", 10**6)
        done = command("run", config, "--date", DATE, "--out", tmp_path, "--direct")
    assert (done.exit_code, "open in another program" in done.stderr, scenarium.list_runs(tmp_path)) == (1, True, [])
    refused = [hold(monkeypatch, Path, *each, 3) for each in (("rename", ""), ("unlink", ".publishing"))]
    assert small_run(config, tmp_path).status == "published"
    assert (scenarium.verify(tmp_path).faults, list(map(len, refused))) == ([], [3, 3])


def test_an_export_that_is_open_in_a_spreadsheet_stays_until_it_is_closed(tmp_path, monkeypatch):
    target = tmp_path / "set.csv"
    scenarium.export(RUN, target, scenarios="1-2")
    before = target.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(disk, "PATIENCE_SECONDS", 0.05)
        hold(patch, Path, "replace", "set.csv", 10**6)
        with pytest.raises(PermissionError, match=r"open in another program.*set\.csv"):
            scenarium.export(RUN, target, scenarios="1-4", overwrite=True)
    assert (target.read_bytes(), scenarium.verify(target).ok) == (before, True)
    hold(monkeypatch, Path, "replace", "set.csv", 3)
    scenarium.export(RUN, target, scenarios="1-4", overwrite=True)
    assert (len(target.read_bytes()) > len(before), len(list(tmp_path.iterdir()))) == (True, 2)


def test_a_run_is_reached_only_by_the_long_form_of_its_path(config, tmp_path, monkeypatch):
    """Here that form leads to another folder, so any use of the plain one shows."""
    native, plain, long = disk.native, (tmp_path / "plain").as_posix(), (tmp_path / "long").as_posix()
    monkeypatch.setattr(disk, "native", lambda path: native(Path(path).as_posix().replace(plain, long)))
    out = "/".join([plain, *["a folder of 25 characters"] * 10])
    (product := tmp_path / "savings.toml").write_text('kind = "unit_linked"\npremium = 1\nterm = 2\nfund.equity = 1')
    run = small_run(config, out, overrides={"stresses.standard": ["rates_up"]}).run
    assert scenarium.open_scenarios(run, stress="rates_up").deflator[0, 0] == 1
    assert scenarium.value(run, product, direct=True).best_estimate == pytest.approx(1, abs=0.05)
    scenarium.export(run, tmp_path / "set.csv", scenarios="1-2")
    scenarium.pack(run, tmp_path / "pack.zip")
    assert [scenarium.verify(each).faults for each in (out, tmp_path / "pack.zip")] == [[], []]
    assert (Path(plain).exists(), len(scenarium.list_runs(out))) == (False, 1)


def test_a_netcdf_path_outside_the_code_page(tmp_path, monkeypatch):
    written = Path(scenarium.export(RUN, tmp_path / "clôture.nc", format="netcdf").path)
    monkeypatch.setattr(netcdf, "_PATH_ENCODING", "cp1252")
    with netcdf._opened(written.rename(tmp_path / "Łódź.nc")) as data:
        assert (data.deflator.values == scenarium.open_scenarios(RUN).deflator.values).all()
    with pytest.raises(scenarium.InputError, match="cannot open a path with 'ł'"):
        scenarium.export(RUN, tmp_path / "złoty.nc", format="netcdf")


def test_a_name_that_differs_only_in_capitals_from_one_that_is_there(config, tmp_path):
    (tmp_path / "Test").mkdir()
    if not (tmp_path / "test").exists():
        (tmp_path / "test").symlink_to("Test")
    with pytest.raises(scenarium.InputError, match="does not tell from 'test'"):
        small_run(config, tmp_path)
    assert list((tmp_path / "Test").iterdir()) == []


def test_files_that_a_disk_merges_and_names_that_windows_reserves(tmp_path, monkeypatch):
    with pytest.raises(scenarium.InputError, match="does not tell inputs/a/x from inputs/A/x"):
        names.refuse_merged_files(Folder.at(tmp_path), {"inputs/a/x"}, {"inputs/A/x"})
    warned = []
    monkeypatch.setattr(names.log, "warning", lambda _, name: warned.append(name))
    names.warn_of_reserved(["Aux", "stresses/con.zarr/zarr.json", "stresses/contagion.zarr/zarr.json", "com10"])
    assert warned == ["Aux", "con.zarr"]


NARROW = """
import json, sys, warnings
from matplotlib.figure import Figure
from scenarium.cli.main import app

Figure.savefig = lambda *_, **__: None
warnings.filterwarnings("error", category=EncodingWarning, module="scenarium")
for words in json.loads(sys.argv[1]):
    assert not app(words, standalone_mode=False), words
"""


def test_a_narrow_console_and_no_default_encoding(config, tmp_path):
    folder = Path(shutil.copytree(config.parent, tmp_path / "Łódź 東京"))
    out, stored = ["--out", f"{folder}/runs"], str(shutil.copytree(RUN, folder / "stored"))
    settings = [f"{folder}/config.toml", "--date", DATE, "--set", "name=złoty"]
    commands = [
        ["check", *settings],
        ["run", *settings, *out, "--direct"],
        ["list", *out],
        ["verify", f"{folder}/runs"],
        ["export", stored, "--format", "csv", "--to", f"{folder}/set.csv"],
        ["pack", stored, "--to", f"{folder}/pack.zip"],
    ]
    words = [sys.executable, "-X", "warn_default_encoding", "-c", NARROW, json.dumps(commands)]
    done = subprocess.run(words, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True, timeout=600)
    assert done.returncode == 0, done.stderr.decode("cp1252")
    assert rb"z\u0142oty" in done.stdout
    assert "złoty" in next(folder.glob("runs/złoty/*/*/report.html")).read_text(encoding="utf-8")
