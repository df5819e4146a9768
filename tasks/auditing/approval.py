"""Signing off a run in the ledger."""

import unicodedata
from functools import partial
from pathlib import Path
from typing import Any

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import DamagedRunError, InputError, blaming
from scenarium.data_contracts.locations import refuse_password
from scenarium.data_contracts.runs import ssh_signature
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Chain, Ledger
from scenarium.data_contracts.runs.manifest import MANIFEST, Manifest
from scenarium.tasks.auditing.signing_key import open_key
from scenarium.tasks.auditing.verdict import require_sound
from scenarium.tasks.auditing.verification import verify_run
from scenarium.tasks.publication.catalogue import output_folder_of

_JOINERS = "\u200c\u200d"  # Persian and Indic names are spelt with them


def sign_off(folder: Folder, by: str, note: str, key_file: Path | None = None) -> str:
    """Return the ledger's new head."""
    manifest, root = Manifest.read(folder), output_folder_of(folder)
    _check_words(by, note)
    if key_file is not None and ("," in by or by != by.strip()):
        cause = "No line of allowed signers matches a name with a comma, or with a space at either end."
        raise InputError.at("", "--by", cause, "Write it without.")
    if manifest.status != "published":
        raise InputError.at(str(folder), "", "The gate rejected this run.", "Only a published run can be signed off.")
    if root is None or not Ledger(root).read().record_of(manifest.run_id):
        raise InputError.at(str(folder), "", "No ledger records this run.", "Name it in its own output folder.")
    # The key comes first, so that nothing changes unseen while its passphrase is being typed.
    key = open_key(key_file) if key_file is not None else None
    digest = sha256(folder.read(MANIFEST))
    require_sound(verify_run(folder), folder)
    entry = manifest.identity() | {"event": "approved", "manifest_sha256": digest, "by": by, "note": note}
    entry |= {"key": ssh_signature.fingerprint(ssh_signature.public_blob(key))} if key else {}

    def describe(chain: Chain) -> dict[str, Any]:
        record = chain.record_of(manifest.run_id)
        if chain.faults or not record or record.manifest_sha256 != digest:
            raise DamagedRunError(f"{root} changed while the run was being checked. Run `scenarium verify` on it.")
        return entry

    return str(Ledger(root).append(describe, partial(ssh_signature.sign, key) if key else None).head)


def _check_words(by: str, note: str) -> None:
    if not by.strip():
        raise InputError.at("", "--by", "The name is empty.", "Say who signs.")
    for flag, text, allowed in (("--by", by, _JOINERS), ("--note", note, _JOINERS + "\t\r\n")):
        for char in text:
            if char not in allowed and not char.isprintable() and unicodedata.category(char) not in ("Zs", "Cn", "Co"):
                raise InputError.at("", flag, f"It holds the control character {char!a}.", "Remove it.")
        with blaming("", flag):
            refuse_password(text)
