"""Files where there are no hard links, where other programs hold them, and under Windows' names."""

import datetime as dt
import errno
import os
import zoneinfo
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import scenarium
from scenarium.data_contracts import locations
from scenarium.data_contracts.config.schedule import ScheduleConfig
from scenarium.data_contracts.runs import disk
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from support.runs import DATE, small_config
from support.systems import hold, not_on_windows, refusing


@pytest.fixture
def no_links(monkeypatch):
    monkeypatch.setattr(os, "link", refusing(errno.EPERM))


@pytest.mark.usefixtures("no_links")
def test_of_many_writers_without_links_exactly_one_wins(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        for target in (tmp_path / "out" / str(number) for number in range(30)):
            won = list(pool.map(lambda n, at=target: disk.create(at, b"%d" % n, tmp_path / "scratch"), range(8)))
            assert [b"%d" % n for n in range(8) if won[n]] == [target.read_bytes()]
    assert list(disk.files(tmp_path / "scratch")) == []


@pytest.mark.usefixtures("no_links")
def test_many_writers_without_links_make_one_chain(tmp_path):
    book = Ledger(Folder.at(tmp_path))
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda n: book.append(lambda _: {"event": "failed", "note": str(n)}), range(24)))
    assert (book.read().faults, sorted(int(entry.note) for entry in book.read().entries)) == ([], list(range(24)))


@pytest.mark.usefixtures("no_links")
@pytest.mark.parametrize("is_killed", [False, True])
def test_a_writer_that_stalls_or_dies_in_its_turn_is_neither_waited_for_nor_overwritten(
    tmp_path, monkeypatch, is_killed
):
    target, move = tmp_path / "entry", disk.move

    def stall(*paths):
        monkeypatch.setattr(disk, "move", move)
        if is_killed:
            raise SystemExit
        assert not disk.create(target, b"second", tmp_path / "scratch")
        move(*paths)

    monkeypatch.setattr(disk, "move", stall)
    if is_killed:
        with pytest.raises(SystemExit):
            disk.create(target, b"first", tmp_path / "scratch")
        assert (target.exists(), disk.create(target, b"second", tmp_path / "scratch")) == (False, False)
    else:
        assert disk.create(target, b"first", tmp_path / "scratch")
    assert target.read_bytes() == b"first"


def test_a_link_that_nfs_makes_and_then_calls_taken(tmp_path, monkeypatch):
    link = os.link
    monkeypatch.setattr(os, "link", lambda *paths: link(*paths) or link(*paths))
    assert [disk.create(tmp_path / "entry", b"same", tmp_path / "scratch") for _ in range(2)] == [True, False]


def test_a_flush_that_is_not_offered_is_passed_over_and_one_that_fails_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", refusing(errno.EINVAL))
    assert disk.create(tmp_path / "a", b"a", tmp_path / "scratch")
    monkeypatch.setattr(os, "fsync", refusing(errno.EIO))
    with pytest.raises(OSError, match=os.strerror(errno.EIO)):
        disk.create(tmp_path / "b", b"b", tmp_path / "scratch")
    assert list(disk.files(tmp_path)) == ["a"]


def test_on_windows_a_held_file_is_read_and_written_once_it_is_free(tmp_path, monkeypatch):
    monkeypatch.setattr(disk, "WINDOWS", True)
    (path := tmp_path / "lease").touch()
    refused = [hold(monkeypatch, Path, method, "lease", 2) for method in ("write_bytes", "read_bytes", "unlink")]
    disk.write(path, b"beat")
    assert disk.read(path) == b"beat"
    disk.remove(path)
    assert (path.exists(), list(map(len, refused))) == (False, [2, 2, 2])


@pytest.mark.parametrize(
    ("path", "for_the_system"),
    [
        ("C:/runs/eur", r"\\?\C:\runs\eur"),
        ("Z:", "\\\\?\\Z:\\"),
        (r"C:\runs\..\out/x", r"\\?\C:\out\x"),
        ("//server/share/runs", r"\\?\UNC\server\share\runs"),
        (r"\\?\UNC\server\share\runs", r"\\?\UNC\server\share\runs"),
        ("//?/C:/runs", r"\\?\C:\runs"),
    ],
)
def test_the_long_form_of_a_windows_path(path, for_the_system):
    assert disk.extended(path) == for_the_system


def test_a_drive_is_no_url():
    assert ((Folder("Z:/") / "ledger").location, Folder("Z://runs").is_local) == ("Z:/ledger", True)
    assert not Folder("s3://bucket").is_local
    assert list(map(locations.without_file_scheme, ("file:///C:/runs", "file:///runs"))) == ["C:/runs", "/runs"]


@not_on_windows("path with a drive that is foreign to it")
def test_a_drive_on_another_system_makes_no_folder_of_that_name():
    with pytest.raises(scenarium.InputError, match="This is a Windows path"):
        Folder.at(r"C:\runs")


def test_dates_in_paths_need_no_flags_of_the_c_library():
    class WindowsDate(dt.date):
        def strftime(self, pattern):
            if "%-" in pattern or "%Q" in pattern:
                raise ValueError("Invalid format string")
            return super().strftime(pattern)

    assert locations.with_date("{date:%-d.%-m.%Y %%-d %Q}/{date}", WindowsDate(2023, 3, 1)) == (
        "1.3.2023 %-d %Q/2023-03-01"
    )


def test_time_zones_need_no_database_of_the_system():
    zoneinfo.reset_tzpath([])
    try:
        assert ScheduleConfig(timezone="Europe/Vaduz").timezone == "Europe/Vaduz"
        with pytest.raises(ValueError, match="no time zone named 'Europe'"):
            ScheduleConfig(timezone="Europe")
    finally:
        zoneinfo.reset_tzpath()


def test_a_list_whose_quotes_the_shell_dropped(tmp_path):
    config = small_config(tmp_path)
    with pytest.raises(scenarium.InputError, match="a shell may have dropped"):
        scenarium.curve(config, DATE, overrides=["stresses.standard=[rates_up]"])
    assert scenarium.curve(config, DATE, overrides=["stresses.standard=['rates_up']"]).zero_rate(1) > 0


def test_an_example_is_not_written_over_its_own_copy(tmp_path, monkeypatch):
    config = scenarium.copy_example(tmp_path)
    monkeypatch.setattr(Path, "write_bytes", refusing(errno.EACCES))
    assert scenarium.copy_example(tmp_path) == config
