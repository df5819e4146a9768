"""Approvals, valuations, exports and packs, each held to the run; and asking again for what was changed."""

import json
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import version
from pathlib import Path

import pytest

import scenarium
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.data_contracts.runs.sealed import seal
from support.commands import command
from support.data import ROOT
from support.runs import DATE, ledger, small_config, small_run
from support.signing import digest, forge, reseal, rewrite_ledger

PRODUCT = 'kind = "unit_linked"\npremium = 100.0\nterm = 2\nage = 45\nfund = { equity = 1.0 }\n'


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    config = small_config(folder)
    (folder / "product.toml").write_text(PRODUCT)
    result = small_run(config, folder / "out")
    scenarium.approve(result, by="Ann")
    scenarium.value(result, folder / "product.toml", direct=True)
    return config, result


@pytest.fixture
def out(made, tmp_path):
    return shutil.copytree(made[0].parent / "out", tmp_path / "out")


@pytest.fixture
def run(made, out):
    return out / "test" / DATE / made[1].run_id


@pytest.fixture
def valuation(out):
    return next(out.glob(".valuations/*"))


def append(path):
    path.write_bytes(path.read_bytes() + b"x")


def test_an_approval_of_another_manifest_is_a_fault_and_is_not_listed(made, out, run):
    new = {"manifest_sha256": forge(run)}
    rewrite_ledger(out, lambda old: new if old["event"] == "published" else {})
    fault = f"ledger/00000002.json: 'Ann' approved another manifest than that of test/{DATE}/{run.name}"
    assert scenarium.verify(out).faults == scenarium.verify(run).faults == [fault]
    assert "made on another manifest" in scenarium.verify(out).notes[0]
    done = command("list", "--out", out)
    assert ("Ann" in done.stdout, "has changed since ledger entry 2 approved it" in done.stderr) == (False, True)
    with pytest.raises(scenarium.DamagedRunError, match="ledger entry 2"):
        small_run(made[0], out)


def test_a_valuation_verifies_in_place_and_alone(made, valuation, tmp_path):
    alone, path = shutil.copytree(valuation, tmp_path / "copy"), f".valuations/{valuation.name}"
    assert command("verify", valuation).exit_code == command("verify", alone).exit_code == 0
    assert scenarium.verify(valuation, head=made[1].ledger_head).beyond_head == [path]
    append(alone / "report.html")
    assert scenarium.verify(alone).faults == ["report.html: changed"]
    forge(valuation)
    assert scenarium.verify(valuation).faults == [f"{path}/manifest.json: not the manifest that ledger entry 3 records"]


def test_an_unrecorded_valuation_is_a_fault_until_it_is_asked_for_again(made, out, run, valuation):
    (out / "ledger" / "00000003.json").unlink()
    for path in (out, valuation):
        (fault,) = scenarium.verify(path).faults
        assert fault.startswith(f".valuations/{valuation.name}: not in the ledger")
    scenarium.value(run, made[0].parent / "product.toml", direct=True)
    assert scenarium.verify(out).ok
    forge(valuation)
    with pytest.raises(scenarium.DamagedRunError, match="not the manifest"):
        scenarium.value(run, made[0].parent / "product.toml", direct=True)


@pytest.mark.parametrize("format", ["csv", "xlsx", "simbel"])
def test_an_export_is_held_to_its_receipt_and_its_run(out, run, tmp_path, format):
    export = scenarium.export(run, tmp_path / "first", format=format, scenarios="1-2")
    path, receipt = (
        Path(export.path).rename(tmp_path / "set"),
        Path(export.receipt).rename(tmp_path / "set.export.json"),
    )
    for named in (path, receipt):
        result = scenarium.verify(named, out=out)
        assert (result.faults, result.notes, result.runs) == ([], [], 1)
    assert "against its receipt only" in scenarium.verify(path, out=tmp_path / "elsewhere").notes[0]
    assert command("verify", path, "--out", out, "--head", scenarium.verify(out).head).exit_code == 2

    append(file := next(path.rglob("*.csv")) if path.is_dir() else path)
    reseal(receipt, manifest_sha256="0" * 64)
    assert scenarium.verify(path, out=out).faults == [
        f"{file.relative_to(tmp_path).as_posix()}: changed",
        f"set.export.json: exported from another manifest than that of {run}",
    ]
    receipt.write_text(receipt.read_text().replace('"EUR"', '"USD"'))
    assert scenarium.verify(path, out=out).faults == ["set.export.json: changed"]
    receipt.unlink()
    done = command("verify", path)
    assert (done.exit_code, "there is no set.export.json" in done.stderr) == (2, True)


def test_a_receipt_from_before_seals_still_verifies(out, run, tmp_path):
    (path := tmp_path / "old.csv").write_text("scenario,time\n")
    (tmp_path / "old.csv.export.json").write_text(json.dumps({"run_id": run.name, "sha256": {"old.csv": digest(path)}}))
    assert scenarium.verify(path, out=out).ok
    path.unlink()
    assert scenarium.verify(path, out=out).faults == ["old.csv: missing"]


@pytest.mark.parametrize(
    "victim", ["scenarios.zarr/deflator/c/1/0", "report.html", "inputs/configuration/config.toml", ""]
)
def test_asking_again_for_a_changed_run_fails(made, out, run, victim):
    words = ("run", made[0], "--date", DATE, "--out", out, "--direct")
    assert "Published earlier" in command(*words).stdout
    append(run / victim) if victim else forge(run)
    done = command(*words)
    assert (done.exit_code, done.stdout, f"{run}/{victim or 'manifest.json'} is" in done.stderr) == (1, "", True)


@pytest.mark.parametrize("char", ["\n", "\r", "\x1b[1A", "\x85", "\u2028", "\u202e", "\udcff"])
def test_control_characters_forge_no_row(out, run, char):
    name = f"Ann{char}{' ' * 80}test  2023-06-30  0123456789abcdef  published  CRO"
    with pytest.raises(scenarium.InputError, match="--by: It holds the control character"):
        scenarium.approve(run, by=name)
    if char != "\udcff":  # A ledger from before the refusal may hold any of the others.
        fields = {key: ledger(out)[1][key] for key in ("event", "run_id", "manifest_sha256")}
        Ledger(Folder.at(out)).append(lambda _: fields | {"by": name, "note": name})
        _, row = command("list", "--out", out).stdout.splitlines()
        assert (row.isprintable(), "  2023-06-30" in row) == (True, False)


def test_any_script_may_name_a_signer_and_a_note_may_have_lines(out, run):
    name = "Zoë\u00a0علی\u200cپور"
    scenarium.approve(run, by=name, note="Read:\n\tthe report")
    assert scenarium.list_runs(out)[0].approved_by == ["Ann", name]
    assert command("approve", run, "--by", "Ann", "--note", "\x1b[2J").exit_code == 2


def unzipped_pack(run, folder):
    done = command("pack", run, "--to", folder / "pack.zip")
    shutil.unpack_archive(folder / "pack.zip", folder / "pack")
    return folder / "pack", done.stderr


def test_a_pack_carries_the_source_that_made_its_run(run, tmp_path):
    pack, warnings = unzipped_pack(run, tmp_path)
    (wheel,) = pack.glob("release/*.whl")
    assert (warnings, scenarium.verify(pack).faults) == ("", [])
    assert f"release/{wheel.name}" in (pack / "README.txt").read_text()
    pins = set((pack / "release" / "constraints.txt").read_text().split())
    assert {f"{name}=={version(name)}" for name in ("numpy", "llvmlite", "pydantic-core", "distributed")} <= pins
    assert not any(pin.startswith(("pytest=", "scenarium=")) for pin in pins)

    # With no site-packages, only the wheel can answer.
    shutil.unpack_archive(wheel, tmp_path / "installed", "zip")
    code = "from scenarium.data_contracts.digests import source_digest; print(source_digest())"
    found = subprocess.check_output([sys.executable, "-ES", "-c", code], cwd=tmp_path / "installed", text=True)
    assert found.strip() == json.loads((run / "manifest.json").read_text())["source_digest"]

    content, name = wheel.read_bytes(), f"release/{wheel.name}"
    for planted in ("start.pth", "scenarium/flows/more.py", "scenarium/examples/more.py"):
        wheel.write_bytes(content)
        with zipfile.ZipFile(wheel, "a") as archive:
            archive.writestr(planted, "import this")
        assert scenarium.verify(pack).faults == [f"{name}: changed"]
        reseal(pack / "pack.json", files=json.loads((pack / "pack.json").read_text())["files"] | {name: digest(wheel)})
        assert scenarium.verify(pack).faults == [f"{name}: not the source that made the run"]


def test_a_pack_says_what_it_cannot_carry(tmp_path):
    run = shutil.copytree(next(ROOT.glob("tests/format_1/eur/*/*")), tmp_path / "run")
    manifest = json.loads((run / "manifest.json").read_text())
    reseal(run / "manifest.json", versions=manifest["versions"] | {"numpy": "1.0"})
    pack, warnings = unzipped_pack(run, tmp_path)
    for text in (warnings, (pack / "README.txt").read_text()):
        assert all(part in text for part in ("holds no wheel", manifest["source_digest"], "other versions of numpy"))
    assert "numpy==1.0\n" in (pack / "release" / "constraints.txt").read_text()
    result = scenarium.verify(pack)
    assert (result.ok, "holds no wheel" in result.notes[-1], list(pack.rglob("*.whl"))) == (True, True, [])

    shutil.rmtree(pack / "release")
    (pack / "README.txt").unlink()
    described = json.loads((pack / "pack.json").read_text())
    (pack / "pack.json").write_bytes(seal({key: described[key] for key in ("format_version", "guide", "run", "head")}))
    assert scenarium.verify(pack).ok, "as the first packs were"
