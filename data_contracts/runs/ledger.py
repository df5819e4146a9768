"""The ledger: one numbered file an event, each holding the hash of the one before."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import DamagedRunError
from scenarium.data_contracts.runs import environment
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.sealed import is_intact, seal
from scenarium.data_contracts.runs.store import FORMAT_VERSION

LEDGER, STAGING = "ledger", ".staging"
_ENTRY_NAME = re.compile(r"(\d{8})\.json")


class Entry(BaseModel):
    model_config = ConfigDict(frozen=True)

    format_version: int
    number: int
    previous: str | None  # SHA-256 of the file before
    time: dt.datetime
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

    @property
    def completes_run(self) -> bool:
        return self.event in ("published", "rejected")


@dataclass(frozen=True)
class Chain:
    """The entries that could be read, the hash of every file by number, and what is wrong with them."""

    entries: list[Entry]
    hashes: dict[int, str]
    faults: list[str]

    @property
    def head(self) -> str | None:
        return f"{max(self.hashes)}:{self.hashes[max(self.hashes)]}" if self.hashes else None

    def record_of(self, run_id: str) -> Entry | None:
        return next((entry for entry in self.entries if entry.completes_run and entry.run_id == run_id), None)

    def valuation_at(self, path: str) -> Entry | None:
        return next((entry for entry in self.entries if entry.event == "valued" and entry.path == path), None)

    def latest_published(self, name: str, date: dt.date) -> str | None:
        same = [e for e in self.entries if (e.event, e.name, e.valuation_date) == ("published", name, date)]
        return same[-1].run_id if same else None


@dataclass(frozen=True)
class Ledger:
    out: Folder

    def read(self) -> Chain:
        folder = self.out / LEDGER
        names = folder.files()
        numbers = {int(match[1]) for name in names if (match := _ENTRY_NAME.fullmatch(name))} - {0}
        faults = [f"{LEDGER}/{name}: extra file" for name in sorted(set(names) - set(map(_file, numbers)))]
        entries: list[Entry] = []
        hashes: dict[int, str] = {}
        for number in sorted(numbers):
            # A listing made while others append can skip an entry, so a gap is looked at again.
            while (following := max(hashes, default=0) + 1) < number and folder.has(_file(following)):
                self._read_entry(following, entries, hashes, faults)
            if following < number:
                faults.append(f"{LEDGER}/{_file(following)}: missing")
            self._read_entry(number, entries, hashes, faults)
        return Chain(entries, hashes, faults)

    def _read_entry(self, number: int, entries: list[Entry], hashes: dict[int, str], faults: list[str]) -> None:
        content, name = (self.out / LEDGER).read(_file(number)), f"{LEDGER}/{_file(number)}"
        hashes[number] = sha256(content)
        try:
            entry = Entry.model_validate_json(content) if is_intact(content) else None
        except ValidationError:
            entry = None
        if entry is None:
            faults.append(f"{name}: edited")
            return
        entries.append(entry)
        if entry.number != number:
            faults.append(f"{name}: out of order, it is entry {entry.number}")
        elif entry.previous != hashes.get(number - 1, entry.previous if number > 1 else None):
            faults.append(f"{name}: does not follow from the entry before it")

    def append(self, describe: Callable[[Chain], dict[str, Any] | None]) -> Chain:
        """`describe` gives the entry, or None if none is needed. It is asked again whenever another writer wins."""
        while True:
            chain = self.read()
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
            content = seal(entry.model_dump(mode="json"))
            if (self.out / LEDGER).create(_file(entry.number), content, self.out / STAGING):
                return Chain([*chain.entries, entry], chain.hashes | {entry.number: sha256(content)}, chain.faults)
            if not (self.out / LEDGER).has(_file(entry.number)):
                raise DamagedRunError(f"{self.out / LEDGER}/{_file(entry.number)} is not a file. Remove it.")


def _file(number: int) -> str:
    return f"{number:08d}.json"
