"""The ledger: one numbered file an event, each holding the hash of the one before."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from pydantic import AwareDatetime, BaseModel, ConfigDict, ValidationError

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import DamagedRunError
from scenarium.data_contracts.runs import environment
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.names import FORMAT_VERSION
from scenarium.data_contracts.runs.sealed import is_intact, seal

LEDGER, STAGING = "ledger", ".staging"
_ENTRY_NAME = re.compile(r"(\d{8})\.json(\.sig)?")


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True)

    format_version: int
    number: int
    previous: str | None  # SHA-256 of the file before
    time: AwareDatetime
    user: str
    event: Literal["published", "rejected", "failed", "approved", "valued"]
    name: str | None = None
    valuation_date: dt.date | None = None
    run_id: str | None = None
    path: str | None = None  # of the run or the valuation, from the output folder
    manifest_sha256: str | None = None
    supersedes: str | None = None
    prefect_flow_run: str | None = None
    by: str | None = None
    note: str | None = None
    key: str | None = None  # the fingerprint of the key that signs this entry, in a file beside it

    @property
    def completes_run(self) -> bool:
        return self.event in ("published", "rejected")

    def fault_of(self, manifest: bytes) -> str | None:
        is_same = sha256(manifest) == self.manifest_sha256
        return None if is_same else f"not the manifest that ledger entry {self.number} records"


class Signed(NamedTuple):
    entry: bytes
    signature: bytes
    is_staged: bool  # not yet beside its entry


@dataclass(frozen=True)
class Chain:
    """The entries that could be read, the hash of every file by number, and what is wrong with them."""

    entries: list[Entry] = field(default_factory=list)
    hashes: dict[int, str] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    signatures: dict[int, Signed] = field(default_factory=dict)  # as found: nothing here checks them

    @property
    def approvals(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.event == "approved"]

    @property
    def head(self) -> str | None:
        return f"{max(self.hashes)}:{self.hashes[max(self.hashes)]}" if self.hashes else None

    def covered_by(self, numbers: set[int]) -> set[int]:
        """These entries, and all that their hashes reach back to without a break."""
        covered = set(numbers)
        for entry in reversed(self.entries):
            if entry.number in covered and entry.previous == self.hashes.get(entry.number - 1):
                covered.add(entry.number - 1)
        return covered

    def record_of(self, run_id: str) -> Entry | None:
        return next((entry for entry in self.entries if entry.completes_run and entry.run_id == run_id), None)

    @property
    def successors(self) -> dict[str, str | None]:
        return {entry.supersedes: entry.run_id for entry in self.entries if entry.supersedes}

    def valuation_at(self, path: str) -> Entry | None:
        return next((entry for entry in self.entries if entry.event == "valued" and entry.path == path), None)

    def latest_published(self, name: str, date: dt.date) -> str | None:
        same = [e for e in self.entries if (e.event, e.name, e.valuation_date) == ("published", name, date)]
        return same[-1].run_id if same else None


@dataclass(frozen=True)
class Ledger:
    out: Folder

    def read(self) -> Chain:
        folder, chain = self.out / LEDGER, Chain()
        names = set(folder.files())
        matches = [match for name in names if (match := _ENTRY_NAME.fullmatch(name))]
        numbers = {int(match[1]) for match in matches if not match[2] or folder.has(entry_name(int(match[1])))} - {0}
        for number in sorted(numbers):
            # A listing made while others append can skip an entry, so a gap is looked at again.
            while (following := max(chain.hashes, default=0) + 1) < number and folder.has(entry_name(following)):
                self._read_entry(following, chain, names)
            if following < number:
                chain.faults.append(f"{LEDGER}/{entry_name(following)}: missing")
            self._read_entry(number, chain, names)
        known = {*map(entry_name, numbers), *map(signature_name, chain.signatures)}
        chain.faults.extend(f"{LEDGER}/{name}: extra file" for name in sorted(names - known))
        return chain

    def _read_entry(self, number: int, chain: Chain, names: set[str]) -> None:
        content, name = (self.out / LEDGER).read(entry_name(number)), f"{LEDGER}/{entry_name(number)}"
        chain.hashes[number] = sha256(content)
        try:
            entry = Entry.model_validate_json(content) if is_intact(content) else None
        except ValidationError:
            entry = None
        if entry is None:
            chain.faults.append(f"{name}: edited")
            return
        if entry.number != number:
            chain.faults.append(f"{name}: out of order, it is entry {entry.number}")
            return
        chain.entries.append(entry)
        if entry.previous != chain.hashes.get(number - 1, entry.previous if number > 1 else None):
            chain.faults.append(f"{name}: does not follow from the entry before it")
        if entry.event == "approved" and (entry.key or signature_name(number) in names):
            placed = f"{LEDGER}/{signature_name(number)}"
            # Its writer may move it between the first look and the second.
            for place in (placed, _staged_signature(content), placed):
                if (signature := self.out.read_if_there(place)) is not None:
                    chain.signatures[number] = Signed(content, signature, place != placed)
                    break

    def append(
        self, describe: Callable[[Chain], dict[str, Any] | None], sign: Callable[[bytes], bytes] | None = None
    ) -> Chain:
        """`describe` gives the entry, or None if none is needed. It is asked again whenever another writer wins.

        A signature is staged before its entry appears, so no kill leaves a signed entry without one.
        """
        while True:
            chain = self.read()
            for number, signed in chain.signatures.items():
                if signed.is_staged:
                    self._place_signature(number, signed.entry, signed.signature)
            fields = describe(chain)
            if fields is None:
                return chain
            last = max(chain.hashes, default=0)
            entry = Entry(
                format_version=FORMAT_VERSION,
                number=last + 1,
                previous=chain.hashes.get(last),
                time=dt.datetime.now(dt.UTC),
                user=environment.user(),
                **fields,
            )
            content, name = (
                seal(entry.model_dump(mode="json", exclude=None if entry.key else {"key"})),
                entry_name(entry.number),
            )
            if signature := sign(content) if sign else None:
                self.out.create(_staged_signature(content), signature, self.out / STAGING)
            if (self.out / LEDGER).create(name, content, self.out / STAGING):
                if signature:
                    self._place_signature(entry.number, content, signature)
                    chain.signatures[entry.number] = Signed(content, signature, False)
                chain.entries.append(entry)
                chain.hashes[entry.number] = sha256(content)
                return chain
            if signature:
                self.out.remove(_staged_signature(content))
            if not (self.out / LEDGER).has(name):
                raise DamagedRunError(f"{self.out / LEDGER}/{name} is not a file. Remove it.")

    def _place_signature(self, number: int, entry: bytes, signature: bytes) -> None:
        (self.out / LEDGER).create(signature_name(number), signature, self.out / STAGING)
        self.out.remove(_staged_signature(entry))


def entry_name(number: int) -> str:
    return f"{number:08d}.json"


def signature_name(number: int) -> str:
    """The name that `ssh-keygen -Y sign` gives it too."""
    return f"{entry_name(number)}.sig"


def _staged_signature(entry: bytes) -> str:
    return f"{STAGING}/{sha256(entry)}.sig"
