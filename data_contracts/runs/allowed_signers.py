"""OpenSSH's allowed-signers file: which keys may sign under which names, and when."""

import base64
import codecs
import datetime as dt
import math
import re
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from scenarium.data_contracts.findings import Finding, InputError, raise_on_errors, suggest
from scenarium.data_contracts.runs.ssh_signature import NAMESPACE, fields, fingerprint

_OPTIONS = ("namespaces", "valid-after", "valid-before")
_QUOTED = r'"(?:\\"|[^"])*+"'
# As in OpenSSH, the names end at their closing quote.
_LINE = re.compile(
    rf'(?P<names>[^\s"]*"[^"]*"|[^\s"]+)[ \t]+(?:(?P<options>(?:{_QUOTED}|[^\s"])++)[ \t]+)??'
    r"(?P<kind>(?:ssh|ecdsa|sk)-\S+)[ \t]+(?P<key>\S+)(?:[ \t].*)?",
    re.ASCII,
)
_FORM = 'Write NAMES [OPTIONS] KEY-TYPE KEY, as in "Ann Lee,ann@example.com" ssh-ed25519 AAAA...'


@dataclass(frozen=True)
class Grant:
    """One line of the file. Its times are seconds since 1970, and both ends count."""

    line: int
    names: str
    key: bytes
    namespaces: str
    valid_after: float
    valid_before: float


class NotAllowedError(ValueError):
    """Its text says why a key may not sign."""


@dataclass(frozen=True)
class AllowedSigners:
    grants: list[Grant]

    @classmethod
    def read(cls, path: Path) -> "AllowedSigners":
        """OpenSSH passes over a line that it cannot read. Here that is an error, as it would look like a forgery."""
        grants, findings = [], []
        for number, line in enumerate(re.split(r"\r\n?|\n", _text(path)), 1):
            if line.strip() and not line.lstrip().startswith("#"):
                try:
                    grants.append(_grant(number, line.strip()))
                except _LineError as error:
                    findings.append(Finding(str(path), f"line {number}", error.args[0], error.args[1], check="signers"))
        raise_on_errors(findings)
        if not grants:
            raise InputError.at(str(path), "--signers", "It lists no key.", _FORM)
        return cls(grants)

    def grant_for(self, name: str, key: bytes, time: dt.datetime) -> Grant:
        shown, second = f"the key {fingerprint(key)}", math.floor(time.timestamp())
        named = [grant for grant in self.grants if grant.key == key and _matches(name, grant.names)]
        if not named:
            raise NotAllowedError(f"{shown} is not listed for that name")
        ours = [grant for grant in named if _matches(NAMESPACE, grant.namespaces)]
        if not ours:
            raise NotAllowedError(f"line {named[0].line} does not allow {shown} the namespace {NAMESPACE}")
        valid = [grant for grant in ours if grant.valid_after <= second <= grant.valid_before]
        if not valid:
            raise NotAllowedError(f"by line {ours[0].line}, {shown} was not valid on {time:%Y-%m-%d at %H:%M:%S %Z}")
        return max(valid, key=lambda grant: grant.valid_before)


class _LineError(ValueError):
    """With a cause and a remedy."""


def _text(path: Path) -> str:
    try:
        content = path.expanduser().read_bytes()
        # PowerShell's > writes UTF-16.
        return content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except OSError as error:
        cause, remedy = f"It cannot be read: {error.strerror}.", "Check the path."
    except UnicodeDecodeError:
        cause, remedy = "It is not UTF-8 text.", "Save it as UTF-8."
    raise InputError.at(str(path), "--signers", cause, remedy)


def _grant(number: int, line: str) -> Grant:
    match = _LINE.fullmatch(line)
    if not match:
        raise _LineError("This is not a list of names followed by a public key.", _FORM)
    try:
        key = base64.b64decode(match["key"], validate=True)
        kind, _, *_ = fields(key)
    except ValueError:
        kind = b""
    if kind != match["kind"].encode():
        raise _LineError(f"This is not a whole {match['kind']} key.", "Copy it again from the signer's .pub file.")
    options = _options(match["options"] or "")
    after = _seconds(options["valid-after"]) if "valid-after" in options else -math.inf
    before = _seconds(options["valid-before"]) if "valid-before" in options else math.inf
    if before <= after:
        raise _LineError("valid-before is not later than valid-after.", "Correct one of them.")
    return Grant(number, match["names"].replace('"', ""), key, options.get("namespaces", "*"), after, before)


def _options(text: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for option in re.findall(rf'(?:{_QUOTED}|[^,"])+', text):
        name, _, value = option.partition("=")
        if (name := name.lower()) == "cert-authority":
            raise _LineError("Certificate authorities are not supported.", "List each signer's own key instead.")
        if name not in _OPTIONS:
            remedy = suggest(name, _OPTIONS) if value else "Put names that hold a space in one pair of double quotes."
            raise _LineError(f"{option!r} is not an option.", remedy)
        if name in found or not re.fullmatch(_QUOTED, value):
            raise _LineError(f"{name} needs one value, in double quotes.", f'Write {name}="..." once.')
        found[name] = value[1:-1].replace('\\"', '"')
    return found


def _seconds(text: str) -> float:
    match = re.fullmatch(r"(\d{8}|\d{12}|\d{14})(Z|UTC)?", text, re.IGNORECASE | re.ASCII)
    try:
        digits = match[1].ljust(14, "0") if match else ""
        time = dt.datetime.fromisoformat(f"{digits[:8]}T{digits[8:]}")
        return time.replace(tzinfo=dt.UTC if match and match[2] else None).timestamp()
    except (ValueError, OverflowError, OSError):
        raise _LineError(f"{text!r} is not a time.", "Write YYYYMMDD or YYYYMMDDHHMM[SS], then Z for UTC.") from None


def _matches(text: str, patterns: str) -> bool:
    """OpenSSH's pattern lists: * and ? over bytes, and one match after a ! outweighs all others."""
    matched = [
        pattern
        for pattern in patterns.split(",")
        if fnmatchcase(text.encode(), pattern.removeprefix("!").replace("[", "[[]").encode())
    ]
    return bool(matched) and not any(pattern.startswith("!") for pattern in matched)
