"""JSON records that carry their own SHA-256, taken over the file's bytes with that field set to zeros."""

import json
import re
from typing import Any

from scenarium.data_contracts.digests import sha256

_BLANK = "0" * 64
_SEAL = re.compile(rb'"seal": "([0-9a-f]{64})"\n}\n\Z')


def seal(record: dict[str, Any]) -> bytes:
    content = json.dumps(record | {"seal": _BLANK}, indent=1).encode() + b"\n"
    return _with_seal(content, sha256(content))


def is_intact(content: bytes) -> bool:
    match = _SEAL.search(content)
    return match is not None and match[1].decode() == sha256(_with_seal(content, _BLANK))


def unsealed(content: bytes | None) -> dict[str, Any] | None:
    """None unless it is a sealed record, and intact."""
    try:
        return dict(json.loads(content)) if content and is_intact(content) else None
    except ValueError:
        return None


def _with_seal(content: bytes, digest: str) -> bytes:
    return _SEAL.sub(f'"seal": "{digest}"\n}}\n'.encode(), content)
