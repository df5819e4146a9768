"""Signing off a run in the ledger."""

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import InputError, blaming
from scenarium.data_contracts.locations import refuse_password
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import Ledger
from scenarium.data_contracts.runs.manifest import MANIFEST, Manifest
from scenarium.tasks.auditing.pack import require_sound
from scenarium.tasks.auditing.verification import verify_run
from scenarium.tasks.publication.catalogue import output_folder_of


def sign_off(folder: Folder, by: str, note: str) -> str:
    """Return the ledger's new head."""
    manifest, root = Manifest.read(folder), output_folder_of(folder)
    if not by.strip():
        raise InputError.at("", "--by", "The name is empty.", "Say who signs.")
    with blaming("", "--note"):
        refuse_password(note)
    if manifest.status != "published":
        raise InputError.at(str(folder), "", "The gate rejected this run.", "Only a published run can be signed off.")
    if root is None or not Ledger(root).read().record_of(manifest.run_id):
        raise InputError.at(str(folder), "", "No ledger records this run.", "Name it in its own output folder.")
    require_sound(verify_run(folder), folder)
    entry = {"event": "approved", "manifest_sha256": sha256(folder.read(MANIFEST)), "by": by, "note": note}
    return str(Ledger(root).append(lambda _: manifest.identity() | entry).head)
