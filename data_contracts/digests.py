"""SHA-256 of some bytes, and of the package's own source."""

import hashlib
from functools import cache
from importlib.resources import files
from pathlib import Path

_SOURCE_PACKAGES = ("api", "cli", "data_contracts", "flows", "models", "tasks")


def sha256(content: bytes | bytearray | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()


@cache
def source_digest() -> str:
    """Of the package's code and templates, whatever the way it was installed and the platform's line endings."""
    digest = hashlib.sha256()
    for package in _SOURCE_PACKAGES:
        # api/ is installed as the root package, which in a wheel has the others below it.
        root = Path(str(files("scenarium" if package == "api" else f"scenarium.{package}")))
        found = root.iterdir() if package == "api" else root.rglob("*")
        sources = (path for path in found if path.suffix in (".py", ".html", ".css"))
        for name in sorted(path.relative_to(root).as_posix() for path in sources):
            digest.update(f"{package}/{name}\0".encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
