"""Signed approvals. OpenSSH's ssh-keygen makes the keys, and is the independent judge."""

import base64
import getpass
import json
import shutil
from pathlib import Path

import pytest

import scenarium
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.data_contracts.runs.ssh_signature import SignatureError, signer_of
from support.commands import command
from support.data import ROOT
from support.runs import ledger
from support.signing import (
    forge,
    needs_ssh_keygen,
    new_key,
    openssh_accepts,
    public,
    reseal,
    rewrite_ledger,
    ssh_keygen,
)

pytestmark = needs_ssh_keygen
RUN = "eur/2023-03-31/a01f7ca1abf9eb5e"
LATER = "eur/2023-03-31/0123456789abcdef"


@pytest.fixture(scope="module")
def key(tmp_path_factory):
    return new_key(tmp_path_factory.mktemp("keys") / "ann")


@pytest.fixture
def signers(key, tmp_path):
    (path := tmp_path / "signers").write_text(f'"Ann Lee" {public(key)}\n')
    return path


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(ROOT / "tests" / "format_1", tmp_path / "out")


@pytest.fixture
def out(released):
    """One run, which nobody has approved."""
    (released / "ledger" / "00000002.json").unlink()
    return released


@pytest.fixture
def signed(out, key):
    scenarium.approve(out / RUN, by="Ann Lee", key=key)
    return out


def entry(out, number=2):
    return out / "ledger" / f"{number:08d}.json"


def publish_another(out):
    run = shutil.copytree(out / RUN, out / LATER)
    reseal(run / "manifest.json", run_id=run.name)
    fields = {"event": "published", "run_id": run.name, "path": LATER, "manifest_sha256": forge(run)}
    return Ledger(Folder.at(out)).append(lambda _: fields).head


@pytest.mark.parametrize(
    "options",
    ["-t ed25519", "-t rsa -b 2048", "-t ecdsa -b 256", "-t ecdsa -b 384", "-t ecdsa -b 521", "-t ecdsa -m PEM"],
)
def test_ssh_keygen_checks_our_signature_and_we_check_its(out, signers, tmp_path, options):
    key = new_key(tmp_path / "key", *options.split())
    signers.write_text(f'"Ann Lee" {public(key)}\n')
    assert command("approve", out / RUN, "--by", "Ann Lee", "--key", key).exit_code == 0
    assert (openssh_accepts(entry(out), signers, "Ann Lee"), openssh_accepts(entry(out), signers, "Bob")) == (
        True,
        False,
    )
    assert ledger(out)[1]["key"].encode() in ssh_keygen("-l", "-f", f"{key}.pub").stdout
    done = command("verify", out, "--signers", signers)
    assert (done.exit_code, f"{RUN}: signed by Ann Lee" in done.stdout, done.stderr) == (0, True, "")

    for namespace, hash_name in [("scenarium", "sha512"), ("scenarium", "sha256"), ("git", "sha512")]:
        Path(f"{entry(out)}.sig").unlink()
        ssh_keygen("-Y", "sign", "-f", key, "-n", namespace, "-O", f"hashalg={hash_name}", entry(out))
        assert scenarium.verify(out, signers=signers).ok == (namespace == "scenarium")


def test_a_passphrase_is_asked_for_and_never_kept(out, signers, tmp_path, monkeypatch):
    key, typed = new_key(tmp_path / "key", passphrase="opén sesame"), iter(["wrong", "", "opén sesame"])
    signers.write_text(f"Ann {public(key)}\n")
    monkeypatch.setattr(getpass, "getpass", lambda prompt: next(typed))
    done = [command("approve", out / RUN, "--by", "Ann", "--key", key) for _ in range(3)]
    assert ([each.exit_code for each in done], len(ledger(out))) == ([2, 2, 0], 2)
    assert "The passphrase is wrong" in done[0].stderr
    assert openssh_accepts(entry(out), signers, "Ann")
    kept = [path.read_bytes() for path in out.rglob("*") if path.is_file()]
    assert not any(b"sesame" in content for content in [*kept, *(each.output.encode() for each in done)])


def test_what_is_no_private_key_is_refused(out, key, tmp_path):
    (cut := tmp_path / "cut").write_bytes(key.read_bytes()[:100] + key.read_bytes()[170:])
    causes = {f"{key}.pub": "a public key", cut: "damaged", entry(out, 1): "not a private", out / "x": "cannot be read"}
    for path, cause in causes.items():
        done = command("approve", out / RUN, "--by", "Ann", "--key", path)
        assert (done.exit_code, cause in done.stderr, len(ledger(out))) == (2, True, 1)


@pytest.mark.parametrize(
    ("start", "allowed"),
    [
        ('"Bob,Ann Lee"', True),
        ('Bob,"Ann Lee"', True),
        ("Ann*", True),
        ("Ann?Lee\t", True),
        ("*,!Bob", True),
        ("*,!Ann*", False),
        ("!Bob", False),
        ("Ann", False),
        ('"ann lee"', False),
        ("[A]nn*", False),
        ('* namespaces="git,scen*"', True),
        ('* NAMESPACES="git, file"', False),
        ('* namespaces="*,!scenarium"', False),
        ('* valid-after="20200101",valid-before="209901010000Z"', True),
        ('* valid-after="20990101Z"', False),
        ('* namespaces="scenarium",valid-before="20200101120000"', False),
        ('* valid-before="20200101" KEY\r\n\r\n  # renewed\r\n* valid-after="20200102"', True),
    ],
)
def test_allowed_signers_mean_what_they_mean_to_openssh(signed, signers, key, start, allowed):
    signers.write_text(f"{start} KEY\n".replace("KEY", public(key)))
    assert openssh_accepts(entry(signed), signers, "Ann Lee") == allowed
    assert scenarium.verify(signed, signers=signers).ok == allowed


@pytest.mark.parametrize(
    ("option", "time", "allowed"),
    [
        ("valid-before", "20210601120000Z", True),
        ("valid-before", "20210601115959Z", False),
        ("valid-after", "20210601120000Z", True),
        ("valid-after", "20210601120001Z", False),
    ],
)
def test_a_key_must_be_valid_at_the_time_of_its_entry(released, signers, key, option, time, allowed):
    reseal(entry(released), time="2021-06-01T12:00:00.7Z", by="Ann")
    ssh_keygen("-Y", "sign", "-f", key, "-n", "scenarium", entry(released))
    signers.write_text(f'Ann {option}="{time}" {public(key)}\n')
    assert openssh_accepts(entry(released), signers, "Ann", "-O", "verify-time=20210601120000Z") == allowed
    result = scenarium.verify(released, signers=signers)
    assert (result.ok, "not valid today" in str(result.notes)) == (allowed, allowed and option == "valid-before")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("* cert-authority KEY", "line 2: Certificate authorities are not supported"),
        ("Ann Lee KEY", "line 2: 'Lee' is not an option"),
        ('* valid-befor="20200101" KEY', "Did you mean valid-before?"),
        ("* namespaces=scenarium KEY", "in double quotes"),
        ('* valid-after="20200231" KEY', "is not a time"),
        ('* valid-after="2020-01-01" KEY', "is not a time"),
        ('* valid-after="20200102",valid-before="20200101" KEY', "not later than"),
        ("KEY", "not a list of names"),
        ('"Ann KEY', "not a list of names"),
        ("Ann ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIGx5", "not a whole ssh-ed25519 key"),
        ("", "lists no key"),
    ],
)
def test_a_line_that_cannot_be_honoured_is_refused(signers, key, line, cause):
    signers.write_text(f"# Signers\n{line}\n".replace("KEY", public(key)))
    done = command("verify", ROOT / "tests" / "format_1", "--signers", signers)
    assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize("approval", ["kept", "unsigned", "dropped", "signed by the forger", "with the whole ledger"])
def test_a_consistent_rewrite_is_caught_without_a_head(signed, signers, tmp_path, approval):
    new = {"manifest_sha256": forge(signed / RUN)}
    fate = {"kept": new, "unsigned": new | {"key": None}}.get(approval)
    rewrite_ledger(signed, lambda old: fate if old["event"] == "approved" else new)
    if approval == "signed by the forger":
        scenarium.approve(signed / RUN, by="Ann Lee", key=new_key(tmp_path / "forger"))
    if approval == "with the whole ledger":
        shutil.rmtree(signed / "ledger")
    paths = [signed, signed / RUN]
    if approval != "kept":
        assert scenarium.verify(signed / RUN).ok
        scenarium.pack(signed / RUN, tmp_path / "pack.zip")
        paths.append(tmp_path / "pack.zip")
    for path in paths:
        result = scenarium.verify(path, signers=signers)
        assert (result.ok, len(result.unsigned), result.signed_by) == (False, 1, {})
    assert command("verify", signed, "--signers", signers).exit_code == 1


def test_a_signature_holds_only_in_its_own_entry_and_ledger(signed, signers, key, tmp_path):
    other = shutil.copytree(signed, tmp_path / "other")
    reseal(entry(other, 1), user="someone else")
    result = scenarium.verify(other, signers=signers)
    assert (result.faults, result.unsigned) == (
        ["ledger/00000002.json: does not follow from the entry before it"],
        [RUN],
    )

    scenarium.approve(signed / RUN, by="Ann Lee")
    assert scenarium.verify(signed, signers=signers).faults == [
        "ledger/00000003.json: the approval by 'Ann Lee' is unsigned"
    ]
    shutil.copy(f"{entry(signed)}.sig", f"{entry(signed, 3)}.sig")
    Path(f"{entry(signed)}.sig").rename(f"{entry(signed, 1)}.sig")
    assert scenarium.verify(signed).faults == [
        "ledger/00000001.json.sig: extra file",
        "ledger/00000002.json.sig: missing",
        "ledger/00000003.json.sig: not a signature of this entry",
    ]


def test_a_change_to_any_byte_of_a_signature_is_found(signed):
    path = Path(f"{entry(signed)}.sig")
    first, *lines, last = path.read_bytes().splitlines()
    body = base64.b64decode(b"".join(lines))
    changed = [body[:at] + bytes([body[at] ^ 1]) + body[at + 1 :] for at in range(len(body))]
    message = entry(signed).read_bytes()
    for each in [*changed, body[:-1], body + b"\0", b""]:
        with pytest.raises(SignatureError):
            signer_of(b"\n".join([first, base64.b64encode(each), last]), message)
    for each in (body, changed[-1]):
        path.write_bytes(b"\n".join([first, base64.b64encode(each), last]))
        assert scenarium.verify(signed).ok == (each == body)


def test_it_says_which_runs_a_signature_or_a_head_does_not_cover(out, signers, key):
    head = scenarium.approve(out / RUN, by="Ann Lee", key=key)
    last = publish_another(out)
    done = command("verify", out, "--signers", signers, "--head", head)
    assert done.exit_code == 0
    assert "Not covered by the head: 1. Not covered by a valid signature: 1." in done.stdout
    assert done.stderr == f"note: The given head does not cover {LATER}.\nnote: No valid signature covers {LATER}.\n"
    result = json.loads(command("verify", out, "--signers", signers, "--head", last, "--json").stdout)
    assert (result["beyond_head"], result["unsigned"], result["signed_by"]) == ([], [LATER], {RUN: ["Ann Lee"]})
    assert scenarium.verify(out / LATER, signers=signers).faults == [f"{LATER}: no valid signature covers it"]

    scenarium.approve(out / RUN, by="Ann Lee", key=key)
    result = scenarium.verify(out / LATER, signers=signers)
    assert (result.ok, result.notes) == (True, [f"No allowed signer approved {LATER}. A later signature covers it."])


def test_a_forged_run_cannot_be_recorded_again_after_the_signature(signed, signers):
    fields = {"event": "published", "run_id": RUN[-16:], "path": RUN, "manifest_sha256": forge(signed / RUN)}
    Ledger(Folder.at(signed)).append(lambda _: fields)
    result = scenarium.verify(signed, signers=signers)
    assert (result.faults[0], result.unsigned) == (f"ledger/00000003.json: records {RUN} again, after entry 1", [RUN])


def test_a_released_ledger_takes_a_signed_entry(released, signers, key, tmp_path):
    before = [entry(released, number).read_bytes() for number in (1, 2)]
    scenarium.approve(released / RUN, by="Ann Lee", key=key)
    assert [entry(released, number).read_bytes() for number in (1, 2)] == before
    assert scenarium.verify(released).ok
    assert scenarium.verify(released, signers=signers).faults == [
        "ledger/00000002.json: the approval by 'Format test' is unsigned"
    ]
    ssh_keygen("-Y", "sign", "-f", key, "-n", "scenarium", entry(released))
    signers.write_text(f'"Ann Lee,Format test" {public(key)}\n', encoding="utf-16")
    scenarium.pack(released / RUN, tmp_path / "pack.zip")
    result = scenarium.verify(tmp_path / "pack.zip", signers=signers)
    assert (result.faults, result.signed_by) == ([], {RUN: ["Format test", "Ann Lee"]})


def test_an_approval_cut_short_after_its_entry_keeps_its_signature(out, signers, key, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Ledger, "_place_signature", lambda *_: None)
        scenarium.approve(out / RUN, by="Ann Lee", key=key)
    result = scenarium.verify(out, signers=signers)
    assert (result.ok, "interrupted" in result.notes[0]) == (True, True)
    publish_another(out)
    assert openssh_accepts(entry(out), signers, "Ann Lee")
    assert list((out / ".staging").iterdir()) == []
