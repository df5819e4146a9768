import json
import shutil
import zipfile
from pathlib import Path

import pytest

import scenarium
from scenarium.cli.audit import _print_changes
from scenarium.data_contracts.runs import environment
from scenarium.data_contracts.runs.folder import Folder
from scenarium.models.assets import black_scholes
from support.commands import command
from support.data import ROOT
from support.runs import DATE, REJECTED, ledger, small_config, small_run, write_curve
from support.signing import reseal


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """A first run, a failure, a rejection, a correction and its sign-off. The original inputs are then gone."""
    inputs, out = tmp_path_factory.mktemp("inputs"), tmp_path_factory.mktemp("out")
    config = small_config(inputs)
    first = small_run(config, out)
    write_curve(inputs, rate=3.1)
    with pytest.raises(scenarium.InputError):
        small_run(config, out)
    write_curve(inputs, rate=0.031)
    rejected = small_run(config, out, overrides=REJECTED)
    second = small_run(config, out, overrides={"simulation.seed": 5})
    approved = command("approve", second.run_id[:8], "--out", out, "--by", "Chief actuary", "--note", "Q1", "--json")
    shutil.rmtree(inputs)
    return out, first, rejected, second, json.loads(approved.stdout)["ledger_head"]


@pytest.fixture
def out(history, tmp_path):
    return shutil.copytree(history[0], tmp_path / "out")


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def test_the_ledger_tells_the_story(history):
    out, first, rejected, second, head = history
    entries = ledger(out)
    assert [entry["event"] for entry in entries] == ["published", "failed", "rejected", "published", "approved"]
    assert "zero_rate = 3.1" in entries[1]["note"]
    assert [(run.run_id, run.status, run.superseded_by, run.approved_by) for run in scenarium.list_runs(out)] == [
        (first.run_id, "published", second.run_id, []),
        (rejected.run_id, "rejected", None, []),
        (second.run_id, "published", None, ["Chief actuary"]),
    ]
    assert "Chief actuary" in command("list", "--out", out).stdout
    done = command("verify", out, "--head", first.ledger_head)
    assert (done.exit_code, f"Ledger head: {head}" in done.stdout) == (0, True)
    assert command("approve", rejected.run, "--by", "Chief actuary").exit_code == 2


def test_a_flipped_bit_in_any_file_and_any_missing_file_are_found(history, out):
    run = out / "test" / DATE / history[1].run_id
    for path in [path for folder in (run, out / "ledger") for path in folder.rglob("*") if path.is_file()]:
        name, content = path.relative_to(out).as_posix(), path.read_bytes()
        flip(path)
        assert any(fault.startswith(name) for fault in scenarium.verify(out).faults), name
        assert not scenarium.verify(run).ok
        path.unlink()
        assert not scenarium.verify(out, head=history[-1]).ok
        path.write_bytes(content)
    assert scenarium.verify(out, head=history[-1]).ok


@pytest.mark.parametrize("name", ["note.txt", "ledger/note.txt", f"test/{DATE}/RUN/note.txt", ".history/a-0.html"])
def test_an_extra_file_is_found(history, out, name):
    Folder.at(out).write(name.replace("RUN", history[1].run_id), b"x")
    assert command("verify", out).exit_code == 1


def test_careful_tampering_is_found(history, out):
    entries = sorted(out.glob("ledger/*"))
    reseal(entries[1], note="Nothing happened")
    assert scenarium.verify(out).faults == ["ledger/00000003.json: does not follow from the entry before it"]
    shutil.copytree(history[0], out, dirs_exist_ok=True)

    second, third = entries[1].read_bytes(), entries[2].read_bytes()
    entries[1].write_bytes(third)
    entries[2].write_bytes(second)
    assert "ledger/00000002.json: out of order, it is entry 3" in scenarium.verify(out).faults
    shutil.copytree(history[0], out, dirs_exist_ok=True)

    reseal(out / "test" / DATE / history[1].run_id / "manifest.json", user="someone else")
    assert "not the manifest that ledger entry 1 records" in scenarium.verify(out).faults[0]


def test_only_a_kept_head_shows_that_the_end_was_cut_off(history, out):
    max(out.glob("ledger/*")).unlink()
    assert scenarium.verify(out).ok
    assert "cut off" in scenarium.verify(out, head=history[-1]).faults[0]


def test_a_deleted_run_is_found_and_not_quietly_made_again(history, out, tmp_path):
    shutil.rmtree(out / "test" / DATE / history[1].run_id)
    assert not scenarium.verify(out).ok
    assert f"run {history[1].run_id} of ledger entry 1 is not there" in command("list", "--out", out).stderr
    assert command("list", "--out", history[0]).stderr == ""
    with pytest.raises(scenarium.DamagedRunError, match="The ledger records"):
        small_run(small_config(tmp_path / "inputs"), out)


def test_diff(history):
    _, first, _, second, _ = history
    changes = scenarium.diff(first, second)
    assert (list(changes["inputs"]), changes["settings"]) == (["curve"], {"simulation.seed": (1, 5)})
    assert changes["results"]["1-year zero rate"] == pytest.approx((0.03, 0.031))
    assert "curve.alpha" in command("diff", first.run, second.run).stdout
    assert command("diff", first.run, first.run).stdout == "The runs do not differ.\n"


def test_diff_keeps_a_long_value_out_of_its_columns(capsys):
    _print_changes({"parameters": {"volatility": ([0.0123456] * 8, [0.02] * 8), "speed": (0.1, 0.2)}})
    short, name, old, new = capsys.readouterr().out.splitlines()[2:]
    assert (short, name) == ("  speed  0.1  ->  0.2", "  volatility")
    assert old.index("[") == new.index("[")


def test_replay_needs_only_the_run_and_leaves_the_ledger_alone(history):
    done = command("replay", history[3].run, "--direct")
    assert (done.exit_code, done.stdout) == (0, "The scenarios are identical, bit for bit.\n")
    assert len(ledger(history[0])) == 5


def test_replay_elsewhere_gives_the_largest_difference_and_what_changed(history, monkeypatch):
    walk, versions = black_scholes._walk, environment.versions()
    monkeypatch.setattr(black_scholes, "_walk", lambda *arguments: walk(*arguments) * (1 + 1e-12))
    monkeypatch.setattr(environment, "versions", lambda: versions | {"numpy": "9.9"})
    done = command("replay", history[1].run, "--direct", "--json")
    result = json.loads(done.stdout)
    assert (done.exit_code, result["identical"], result["differences"]["deflator"]) == (1, False, 0)
    assert 0 < result["largest_difference"] < 1e-10
    assert result["changes"]["environment"] == {"versions.numpy": [versions["numpy"], "9.9"]}
    assert command("replay", history[1].run, "--direct", "--tolerance", 1e-9).exit_code == 0


def test_an_audit_pack_stands_alone(history, out, tmp_path):
    pack = tmp_path / "pack.zip"
    assert command("pack", history[3].run_id, "--out", out, "--to", pack).exit_code == 0
    shutil.rmtree(out)
    assert scenarium.verify(pack, head=history[-1]).ok
    assert scenarium.replay(pack, direct=True).identical

    with zipfile.ZipFile(pack) as archive:
        archive.extractall(out)
    flip(next(out.rglob("report.html")))
    forged = shutil.make_archive(tmp_path / "forged", "zip", out)
    assert scenarium.verify(forged).faults == [f"test/{DATE}/{history[3].run_id}/report.html: changed"]
    flip(pack)
    assert (command("verify", pack).exit_code, command("replay", forged, "--direct").exit_code) == (1, 1)


def test_no_secret_is_kept_or_printed(tmp_path, monkeypatch):
    monkeypatch.setenv("VAULT", "s3cr3t-place")
    config = small_config(tmp_path / "inputs", 'schedule.webhook = "${VAULT}"')
    Folder.at("memory://s3cr3t-place").write("curve.csv", (config.parent / f"{DATE}.csv").read_bytes())
    words = ("run", config, "--date", DATE, "--out", tmp_path / "out", "--direct", "--set")
    done = [command(*words, f"curve.file=memory://${{VAULT}}/{name}") for name in ("curve.csv", "absent.csv")]
    done.append(command(*words, "curve.file=https://127.0.0.1/c.csv?token=s3cr3t-place"))

    def leaking(*_):
        raise ConnectionError("cannot reach s3cr3t-place")

    monkeypatch.setattr(Folder, "write", leaking)
    done.append(command(*words, "simulation.seed=9"))
    assert [result.exit_code for result in done] == [0, 2, 2, 1]
    kept = [path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()]
    assert not any(b"s3cr3t" in content for content in [*kept, *(result.output.encode() for result in done)])


def test_a_run_of_format_version_1_still_opens_verifies_and_replays():
    out = ROOT / "tests" / "format_1"
    (run,) = scenarium.list_runs(out)
    assert run.approved_by == ["Format test"]
    assert scenarium.verify(out, head="2:cc7e9f7829891af74f461a0cccb441f1d113f96dd50e67105e5e9282928de357").ok
    scenarios = scenarium.open_scenarios(run.run).load()
    assert dict(scenarios.sizes) == {"scenario": 32, "time": 3, "maturity": 2, "asset": 2}
    assert scenarios.zero_coupon_price.sel(time=0, maturity=1).values == pytest.approx(1 / 1.03472)
    assert Path(run.run, "report.html").exists()
    assert scenarium.replay(run.run, direct=True).largest_difference < 1e-6
