"""An audit pack: one zip with a run, its ledger and the release that made it, laid out as an output folder."""

import shutil
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scenarium.data_contracts.digests import sha256
from scenarium.data_contracts.findings import DamagedRunError, InputError
from scenarium.data_contracts.runs import disk
from scenarium.data_contracts.runs.folder import Folder
from scenarium.data_contracts.runs.ledger import LEDGER, Ledger, entry_name, signature_name
from scenarium.data_contracts.runs.manifest import MANIFEST, Manifest, differences
from scenarium.data_contracts.runs.names import FORMAT_VERSION
from scenarium.data_contracts.runs.protected import refuse_inside_records
from scenarium.data_contracts.runs.sealed import seal, unsealed
from scenarium.tasks.auditing import verification
from scenarium.tasks.auditing.release import GUIDE, release_files, source_digest_of
from scenarium.tasks.auditing.verdict import Verification, require_sound
from scenarium.tasks.auditing.vouching import Trust, check_ledger
from scenarium.tasks.publication.catalogue import output_folder_of

PACK = "pack.json"


def write_pack(run: Folder, target: Path) -> str | None:
    """Return the head of the ledger that went in."""
    manifest = Manifest.read(run)
    require_sound(verification.verify_run(run), run)
    refuse_inside_records(target, "--to")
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
    release = release_files(manifest)
    if (top := path.partition("/")[0]).lower() in (PACK, GUIDE.lower()):
        cause = f"A pack has a file of its own named {top}."
        raise InputError.at(str(run), "", cause, "Make the run again under another name.")
    described = {"format_version": FORMAT_VERSION, "guide": f"Read {GUIDE}.", "run": path, "head": head}
    described["files"] = {name: sha256(content) for name, content in release.items()}
    target = disk.native(target.absolute())
    with disk.draft_folder(target.parent, ".pack-") as scratch:
        draft = scratch / "pack.zip"
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in {PACK: seal(described), **release}.items():
                archive.writestr(name, content)
            for name in (*manifest.files, MANIFEST):
                archive.writestr(f"{path}/{name}", run.read(name))
            if out and chain:
                for name in map(entry_name, chain.hashes):
                    archive.writestr(f"{LEDGER}/{name}", (out / LEDGER).read(name))
                for number, signed in chain.signatures.items():
                    archive.writestr(f"{LEDGER}/{signature_name(number)}", signed.signature)
        disk.move(draft, target)
    return head


def is_pack(reference: str | Path) -> bool:
    return Path(reference).is_file() and (str(reference).lower().endswith(".zip") or zipfile.is_zipfile(reference))


def holds_description(path: Path) -> bool:
    """Tells a pack from other files: an xlsx export is a zip too."""
    try:
        with zipfile.ZipFile(path) as archive:
            return PACK in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, OSError):
        return False


@contextmanager
def unpacked(pack: Path) -> Iterator[Folder]:
    with disk.temporary_folder() as scratch:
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


def _description(root: Folder) -> dict[str, Any]:
    # The first packs listed no files.
    described: dict[str, Any] = {"files": {}, "head": None} | (unsealed(root.read(PACK)) or {})
    path = described.get("run")
    if not isinstance(path, str) or ".." in path.split("/") or not isinstance(described["files"], dict):
        raise DamagedRunError(f"The pack's {PACK} is changed. Ask for the pack again.")
    return described


def run_in(root: Folder) -> Folder:
    return root / _description(root)["run"]


def verify_unpacked(root: Folder, trust: Trust) -> Verification:
    """The ledger names other runs too; a pack need not hold them."""
    described, chain, result = _description(root), Ledger(root).read(), Verification()
    path, record = described["run"], None
    if chain.head != described["head"]:
        result.faults.append(f"{LEDGER}: it does not end where it did when the pack was made")
    verification.check_run(root / path, f"{path}/", result)
    if described["head"]:
        record = verification.check_record(root, path, chain, result)
    else:
        result.notes.append("The pack holds no ledger, so the run is checked against its own manifest only.")
    others = [name for name in root.files() if name != PACK and not name.startswith((f"{path}/", f"{LEDGER}/"))]
    result.faults += differences(described["files"], {name: sha256(root.read(name)) for name in others})
    result.files += len(others)
    wheels = [name for name in others if name.endswith(".whl")]
    if not wheels:
        result.notes.append("The pack holds no wheel of the release that made the run.")
    elif not result.faults:
        # Anyone can seal pack.json again. The manifest is what a head or a signature covers.
        made_by = Manifest.read(root / path).source_digest
        foreign = [name for name in wheels if source_digest_of(root.read(name)) != made_by]
        result.faults += [f"{name}: not the source that made the run" for name in foreign]
    check_ledger(chain, {path: record}, trust, result)
    return result
