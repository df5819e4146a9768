"""Keys and signatures by OpenSSH's own ssh-keygen, and what a forger does to a ledger."""

import hashlib
import json
import shutil
import subprocess
from pathlib import Path

import pytest

from scenarium.data_contracts.runs.sealed import seal

needs_ssh_keygen = pytest.mark.skipif(not shutil.which("ssh-keygen"), reason="OpenSSH's ssh-keygen is not installed")


def ssh_keygen(*words, given=b""):
    return subprocess.run(["ssh-keygen", *map(str, words)], input=given, capture_output=True, timeout=60)


def new_key(path, *options, passphrase=""):
    done = ssh_keygen("-q", "-a", 1, "-N", passphrase, "-f", path, *(options or ("-t", "ed25519")))
    assert done.returncode == 0, done.stderr
    return path


def public(key):
    return Path(f"{key}.pub").read_text().strip()


def openssh_accepts(entry, signers, name, *options):
    words = ("-Y", "verify", "-f", signers, "-I", name, "-n", "scenarium", "-s", f"{entry}.sig", *options)
    return ssh_keygen(*words, given=entry.read_bytes()).returncode == 0


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def reseal(path, **changes):
    record = json.loads(path.read_text()) | changes
    del record["seal"]
    path.write_bytes(seal(record))


def forge(run):
    """Change the report, and the manifest to match. Return the manifest's new hash."""
    (run / "report.html").write_text("All is well.")
    files = json.loads((run / "manifest.json").read_text())["files"]
    reseal(run / "manifest.json", files=files | {"report.html": digest(run / "report.html")})
    return digest(run / "manifest.json")


def rewrite_ledger(out, change):
    """`change` gives an entry's new fields, or None to drop it. The chain is then made whole again."""
    old = {path.name: path.read_bytes() for path in (out / "ledger").iterdir()}
    shutil.rmtree(out / "ledger")
    (out / "ledger").mkdir()
    number, previous = 0, None
    for name in sorted(name for name in old if name.endswith(".json")):
        if (changes := change(json.loads(old[name]))) is not None:
            (path := out / "ledger" / f"{(number := number + 1):08d}.json").write_bytes(old[name])
            reseal(path, **changes, number=number, previous=previous)
            previous = digest(path)
            if f"{name}.sig" in old and changes.get("key", True):
                Path(f"{path}.sig").write_bytes(old[f"{name}.sig"])
