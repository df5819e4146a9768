"""Whether a ledger agrees with itself, and how far a kept head or a signature vouches for it."""

import re
import time
from dataclasses import dataclass

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.runs.allowed_signers import AllowedSigners, NotAllowedError
from scenarium.data_contracts.runs.ledger import LEDGER, Chain, Entry, entry_name, signature_name
from scenarium.data_contracts.runs.ssh_signature import SignatureError, fingerprint, signer_of
from scenarium.tasks.auditing.verdict import Verification

# The runs and valuations that were checked, by path, each with the entry that records its manifest as it is now.
Records = dict[str, Entry | None]


@dataclass(frozen=True)
class Trust:
    """What the auditor brings from outside the folder."""

    head: str | None = None
    signers: AllowedSigners | None = None


def check_ledger(chain: Chain, records: Records, trust: Trust, result: Verification, *, whole: bool = False) -> None:
    """A `whole` output folder may end with runs that await their sign-off. What is named alone must be signed for."""
    result.faults[:0] = [*chain.faults, *_contradictions(chain)]
    result.files += len(chain.hashes) + len(chain.signatures)
    result.head = chain.head
    keys = _signing_keys(chain, result)
    if trust.head is not None:
        result.beyond_head = _uncovered(records, _covered_by_head(chain, trust.head, result))
        result.notes += [f"The given head does not cover {path}." for path in result.beyond_head]
    if trust.signers is None:
        if keys:
            result.notes.append("The ledger holds signatures. Only --signers checks whose they are.")
        return
    valid = _allowed_approvals(chain, keys, trust.signers, result)
    result.unsigned = _uncovered(records, chain.covered_by({entry.number for entry in valid}))
    # Whoever can rewrite a ledger can strip its approvals, so the lack of any must not pass.
    if whole and not valid:
        result.faults.append(f"{LEDGER}: no valid signature covers any of it")
    if whole:
        result.notes += [f"No valid signature covers {path}." for path in result.unsigned]
    else:
        result.faults += [f"{path}: no valid signature covers it" for path in result.unsigned]
    for path, record in records.items():
        if record and record.event == "published" and path not in result.unsigned:
            if names := [str(entry.by) for entry in valid if entry.manifest_sha256 == record.manifest_sha256]:
                result.signed_by[path] = list(dict.fromkeys(names))
            else:
                result.notes.append(f"No allowed signer approved {path}. A later signature covers it.")


def _contradictions(chain: Chain) -> list[str]:
    """Scenarium records a run or a valuation once, and lets only a recorded manifest be approved."""
    faults, runs, paths = [], dict[str | None, Entry](), dict[str | None, Entry]()
    for entry in chain.entries:
        name = f"{LEDGER}/{entry_name(entry.number)}"
        if entry.completes_run or entry.event == "valued":
            first = paths.setdefault(entry.path, entry)
            first = runs.setdefault(entry.run_id, entry) if entry.completes_run and first is entry else first
            if first is not entry:
                faults.append(f"{name}: records {entry.path} again, after entry {first.number}")
        elif entry.event == "approved":
            record = runs.get(entry.run_id)
            if record is None or record.event != "published":
                faults.append(f"{name}: approves run {entry.run_id}, which no entry before it publishes")
            elif record.manifest_sha256 != entry.manifest_sha256:
                faults.append(f"{name}: {entry.by!r} approved another manifest than that of {record.path}")
    return faults


def _signing_keys(chain: Chain, result: Verification) -> dict[int, bytes]:
    """By entry, the key of each signature that is sound in itself."""
    keys = {}
    for entry in chain.approvals:
        name, signed = f"{LEDGER}/{signature_name(entry.number)}", chain.signatures.get(entry.number)
        if signed is None:
            result.faults += [f"{name}: missing"] if entry.key else []
            continue
        try:
            key = signer_of(signed.signature, signed.entry)
            if entry.key not in (None, fingerprint(key)):
                raise SignatureError("made with another key than its entry names")
        except SignatureError as error:
            result.faults.append(f"{name}: {error}")
            continue
        keys[entry.number] = key
        if signed.is_staged:
            result.notes.append(f"{name} was interrupted on its way. The ledger's next entry puts it in place.")
    return keys


def _allowed_approvals(
    chain: Chain, keys: dict[int, bytes], signers: AllowedSigners, result: Verification
) -> list[Entry]:
    valid = []
    for entry in chain.approvals:
        about = f"{LEDGER}/{entry_name(entry.number)}: the approval by {entry.by!r}"
        if entry.number not in keys:
            result.faults.append(f"{about} is {'badly signed' if entry.number in chain.signatures else 'unsigned'}")
            continue
        try:
            grant = signers.grant_for(entry.by or "", keys[entry.number], entry.time)
        except NotAllowedError as error:
            result.faults.append(f"{about} is signed, but {error}")
            continue
        valid.append(entry)
        if not grant.valid_after <= time.time() <= grant.valid_before:
            result.notes.append(f"{about} has a key that is not valid today. Its date is the signer's own word.")
    return valid


def _covered_by_head(chain: Chain, head: str, result: Verification) -> set[int]:
    match = re.fullmatch(r"(?:(\d{1,8}):)?([0-9a-f]{64})", head.strip().lower())
    if not match:
        raise InputError.at("", "--head", f"{head!r} is not a ledger's head.", "Give it as printed: NUMBER:SHA-256.")
    found = {n for n, digest in chain.hashes.items() if digest == match[2] and n == int(match[1] or n)}
    if not found:
        result.faults.append(f"{LEDGER}: the given head is not in it, so its end was cut off or it was rewritten")
    return chain.covered_by(found)


def _uncovered(records: Records, covered: set[int]) -> list[str]:
    return [path for path, record in records.items() if record is None or record.number not in covered]
