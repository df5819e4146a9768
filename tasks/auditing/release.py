"""What a pack needs to be replayed years later: Scenarium's wheel, rebuilt from the installed files, and the pins."""

import base64
import hashlib
import io
import re
import zipfile
import zlib
from importlib import metadata
from importlib.resources import files
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from scenarium.data_contracts.digests import digest_of_source, source_files
from scenarium.data_contracts.runs.manifest import Manifest
from scenarium.tasks.progress import log

GUIDE, CONSTRAINTS = "README.txt", "release/constraints.txt"
_NAME = "scenarium"
_WHEEL = b"Wheel-Version: 1.0\nGenerator: scenarium\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_INTRODUCTION = """\
This is an audit pack of Scenarium: one run, and the ledger that vouches for it.
Read report.html in the run's folder. `scenarium verify` checks this zip, or the folder that it unpacks to.

"""
_COMMANDS = """\
To replay the run with the release that made it, unzip the pack into a folder of its own, and run these two there.
The first needs Python {python} and a package index, from which it takes the pinned libraries.

    python{minor} -I -m venv ../replay-env && ../replay-env/bin/python -I -m pip install --no-compile -c {pins} {wheel}
    ../replay-env/bin/python -I -m scenarium replay . --direct

On Windows, write `py -{minor}` and `..\\replay-env\\Scripts\\python`, and give what follows && a line of its own.
"""


def release_files(manifest: Manifest) -> dict[str, bytes]:
    """By path in the pack. What cannot be supplied is said in the guide, and in a warning."""
    sources, installed = source_files(), metadata.distribution(_NAME)
    pins, shortfall = _pins(manifest)
    found = {CONSTRAINTS: "".join(f"{name}=={version}\n" for name, version in sorted(pins.items())).encode()}
    if digest_of_source(sources) == manifest.source_digest:
        wheel = f"release/{_NAME}-{installed.version}-py3-none-any.whl"
        found[wheel] = _wheel(sources, installed)
        python = re.findall(r"\d+", manifest.versions["python"])[:3]
        guide = _COMMANDS.format(python=".".join(python), minor=".".join(python[:2]), pins=CONSTRAINTS, wheel=wheel)
    else:
        guide = f"{CONSTRAINTS} pins the libraries for that release. `scenarium replay` tries with any other.\n"
        made_by = f"Scenarium {manifest.versions[_NAME]} with the source digest {manifest.source_digest}"
        shortfall.insert(0, f"The pack holds no wheel: the run was made by {made_by}, which is not the one installed.")
        shortfall[0] += " Pack it with that release."
    for line in shortfall:
        log.warning("warning: %s", line)
    return found | {GUIDE: (_INTRODUCTION + "".join(f"{line}\n\n" for line in shortfall) + guide).encode()}


def source_digest_of(wheel: bytes) -> str | None:
    """None if it cannot be read, or if it would install anything that a release does not have."""
    try:
        with zipfile.ZipFile(io.BytesIO(wheel)) as archive:
            names = [name for name in archive.namelist() if not _is_beside_the_source(name)]
            sources = {name.removeprefix(f"{_NAME}/"): archive.read(name) for name in names}
        is_inside = all(name.startswith(f"{_NAME}/") for name in names) and len(sources) == len(names)
        return digest_of_source(sources) if is_inside else None
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError):
        return None


def _is_beside_the_source(name: str) -> bool:
    pattern = rf"{_NAME}/py\.typed|{_NAME}/examples/(__init__\.py|.*\.(toml|csv|md))|{_NAME}-[^/]+\.dist-info/.*"
    return ".." not in name.split("/") and re.fullmatch(pattern, name) is not None


def _wheel(sources: dict[str, bytes], installed: metadata.Distribution) -> bytes:
    examples, about = Path(str(files(f"{_NAME}.examples"))), f"{_NAME}-{installed.version}.dist-info"
    members = {f"{_NAME}/{name}": content for name, content in sources.items()} | {f"{_NAME}/py.typed": b""}
    for path in sorted(examples.rglob("*")):
        if _is_beside_the_source(name := f"{_NAME}/examples/{path.relative_to(examples).as_posix()}"):
            members[name] = path.read_bytes()
    licences = (f"licenses/{name}" for name in installed.metadata.get_all("License-File") or ())
    for name in ("METADATA", "entry_points.txt", *licences):
        # Beside a checkout, the metadata found first may be setuptools' egg-info.
        if text := installed.read_text(name) or (name == "METADATA" and installed.read_text("PKG-INFO")):
            members[f"{about}/{name}"] = text.encode()
    members[f"{about}/WHEEL"] = _WHEEL
    record = [f'"{name}",sha256={_record_hash(content)},{len(content)}\n' for name, content in members.items()]
    members[f"{about}/RECORD"] = "".join([*record, f"{about}/RECORD,,\n"]).encode()
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            member = zipfile.ZipInfo(name)  # undated, so that one release always gives the same bytes
            member.external_attr = 0o100644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _record_hash(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")


def _pins(manifest: Manifest) -> tuple[dict[str, str], list[str]]:
    """The manifest has the libraries that can change a number. The others are taken from here, if they fit those."""
    recorded = {name: version for name, version in manifest.versions.items() if name not in ("python", _NAME)}
    installed = _installed_requirements()
    if changed := [name for name, version in recorded.items() if installed.get(name) != version]:
        return recorded, [
            f"Only the {len(recorded)} libraries that the manifest records are pinned: "
            f"the run was made with other versions of {', '.join(changed)} than those installed."
        ]
    return installed, []


def _installed_requirements() -> dict[str, str]:
    """The version of all that Scenarium needs, directly or not."""
    versions, seen, waiting = dict[str, str](), set[tuple[str, str]](), [(_NAME, "")]
    while waiting:
        name, extra = wanted = waiting.pop()
        if wanted in seen:
            continue
        seen.add(wanted)
        try:
            found = metadata.distribution(name)
        except metadata.PackageNotFoundError:  # the run did without it, so any version will do
            continue
        versions[name] = found.version
        for needed in map(Requirement, found.requires or ()):
            if needed.marker is None or needed.marker.evaluate({"extra": extra}):
                waiting += [(canonicalize_name(needed.name), each) for each in ("", *needed.extras)]
    del versions[_NAME]
    return versions
