"""SHA-256 of some bytes, and of the package's own source."""

import hashlib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path

_SOURCE_PACKAGES = ("api", "cli", "data_contracts", "flows", "models", "tasks")


def sha256(content: bytes | bytearray | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()


@cache
def source_digest() -> str:
    """Of the package's code and templates, whatever the way it was installed and the platform's line endings."""
    return digest_of_source(source_files())


def source_files() -> dict[str, bytes]:
    """By path from the installed package's root."""
    sources = {}
    for package in _SOURCE_PACKAGES:
        # api/ is installed as the root package, which in a wheel has the others below it.
        root = Path(str(files("scenarium" if package == "api" else f"scenarium.{package}")))
        found, prefix = (root.iterdir(), "") if package == "api" else (root.rglob("*"), f"{package}/")
        for path in (path for path in found if path.suffix in (".py", ".html", ".css")):
            sources[prefix + path.relative_to(root).as_posix()] = path.read_bytes()
    return dict(sorted(sources.items()))


def digest_of_source(sources: Mapping[str, bytes]) -> str:
    digest = hashlib.sha256()
    for name, content in sorted((name if "/" in name else f"api/{name}", each) for name, each in sources.items()):
        digest.update(f"{name}\0".encode() + content.replace(b"\r\n", b"\n"))
    return digest.hexdigest()
