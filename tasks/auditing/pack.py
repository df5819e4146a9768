"""An audit pack: one zip with a run and the ledger that vouches for it, laid out as an output folder."""

import json
import shutil
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scenarium.data_contracts.findings import DamagedRunError, InputError
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import LEDGER, Ledger
from scenarium.data_contracts.runs.manifest import MANIFEST, Manifest
from scenarium.data_contracts.runs.sealed import is_intact, seal
from scenarium.data_contracts.runs.store import FORMAT_VERSION
from scenarium.tasks.auditing import verification
from scenarium.tasks.auditing.verification import Verification
from scenarium.tasks.publication.catalogue import output_folder_of

PACK = "pack.json"
_GUIDE = (
    "Read report.html in the run's folder. Check this zip with `scenarium verify`, rebuild it with `scenarium replay`."
)


def require_sound(result: Verification, what: object) -> None:
    if result.faults:
        raise DamagedRunError(f"{what} does not verify: {'; '.join(result.faults[:5])}. Restore it from a copy.")


def write_pack(run: Folder, target: Path) -> str | None:
    """Return the head of the ledger that went in."""
    manifest = Manifest.read(run)
    require_sound(verification.verify_run(run), run)
    if target.exists():
        raise InputError.at(str(target), "--to", "This file exists.", "Choose another name, or remove it.")
    out = output_folder_of(run)
    chain = Ledger(out).read() if out else None
    path = (
        run.location.removeprefix(f"{out}/") if out else f"{manifest.name}/{manifest.valuation_date}/{manifest.run_id}"
    )
    if chain and not chain.record_of(manifest.run_id):
        raise InputError.at(str(run), "", "The ledger does not record this run yet.", "Ask for the run again.")
    head = chain.head if chain else None
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        draft = Path(scratch, "pack.zip")
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(PACK, seal({"format_version": FORMAT_VERSION, "guide": _GUIDE, "run": path, "head": head}))
            for name in (*manifest.files, MANIFEST):
                archive.writestr(f"{path}/{name}", run.read(name))
            if out and chain:
                for name in (out / LEDGER).files()[: len(chain.hashes)]:
                    archive.writestr(f"{LEDGER}/{name}", (out / LEDGER).read(name))
        draft.rename(target)
    return head


def is_pack(reference: str | Path) -> bool:
    return Path(reference).is_file() and (str(reference).lower().endswith(".zip") or zipfile.is_zipfile(reference))


@contextmanager
def unpacked(pack: Path) -> Iterator[Folder]:
    with tempfile.TemporaryDirectory() as scratch:
        try:
            with zipfile.ZipFile(pack) as archive:
                if PACK not in archive.namelist():
                    raise InputError.at(
                        str(pack), "", "This zip is not an audit pack.", "Make one with `scenarium pack`."
                    )
                if max(Counter(archive.namelist()).values()) > 1:
                    raise DamagedRunError(f"{pack} holds two files of the same name. Ask for the pack again.")
                if sum(member.file_size for member in archive.infolist()) > shutil.disk_usage(scratch).free:
                    raise InputError.at(str(pack), "", "There is no room to unpack it.", "Set TMPDIR to a larger disk.")
                archive.extractall(scratch)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise DamagedRunError(f"{pack} is damaged: {error}. Ask for the pack again.") from None
        yield Folder.at(scratch)


def run_in(root: Folder) -> Folder:
    content = root.read(PACK)
    path = json.loads(content)["run"] if is_intact(content) else ".."
    if ".." in path.split("/"):
        raise DamagedRunError(f"The pack's {PACK} is changed. Ask for the pack again.")
    return root / path


def verify_unpacked(root: Folder, head: str | None) -> Verification:
    """The ledger names other runs too; a pack need not hold them."""
    run, chain = run_in(root), Ledger(root).read()
    described = json.loads(root.read(PACK))
    result, path = verification.of_ledger(chain, head), described["run"]
    if chain.head != described["head"]:
        result.faults.append(f"{LEDGER}: it does not end where it did when the pack was made")
    verification.check_run(run, f"{path}/", result)
    if described["head"]:
        verification.check_record(root, path, chain, result)
    else:
        result.notes.append("The pack holds no ledger, so the run is checked against its own manifest only.")
    extra = [name for name in root.files() if name != PACK and not name.startswith((f"{path}/", f"{LEDGER}/"))]
    result.faults += [f"{name}: extra file" for name in extra]
    return result
