"""Paths and URLs as a configuration writes them: dates are filled in, and secrets are kept out of every record."""

import datetime as dt
import os
import re
from pathlib import Path
from urllib.parse import quote

from scenarium.models.errors import ModelError

_SECRET = re.compile(r"\$\{(\w+)\}")
_DATE = re.compile(r"(?<!\$)\{date(?::([^}]*))?\}")
_DIRECTIVE = re.compile(r"%[-_^#\d]*[EO]?.")
_CREDENTIALS = (
    re.compile(r"://[^/@:\s]*:(?!\d+(?:/|\?\w+=))([^@\s]*)@"),
    re.compile(r"https?://([^/@:\s]+)@"),
    re.compile(r"[?&][\w-]*(?:token|key|secret|password|pwd|signature|sig|credential)=([^&\s\"']+)", re.IGNORECASE),
)
# Shorter values would be found by chance in ordinary text.
_SHORTEST_SECRET = 4
_expanded: set[str] = set()

BACKSLASH_REMEDY = "Write a Windows path with forward slashes, or in single quotes, which keep its backslashes."
# What TOML makes of a backslash and the next letter, between double quotes.
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r", "\x1b": r"\e"})


def is_url(location: str) -> bool:
    return "://" in location and not names_a_drive(location)


def names_a_drive(location: str) -> bool:
    return re.match(r"[A-Za-z]:[\\/]", location) is not None


def without_file_scheme(location: str) -> str:
    """A drive's URL has a slash before its letter: file:///C:/runs."""
    return re.sub(r"^file://(/(?=[A-Za-z]:[\\/]))?", "", location)


def with_date(pattern: str, date: dt.date) -> str:
    return _DATE.sub(lambda match: _DIRECTIVE.sub(lambda each: _field(each[0], date), match[1] or "%Y-%m-%d"), pattern)


def _field(directive: str, date: dt.date) -> str:
    """As Linux writes it. Windows has no %-d for a number without its zero, and refuses what it does not know."""
    if re.fullmatch("%-[dmjyUVW]", directive):
        return str(int(date.strftime(directive.replace("-", ""))))
    try:
        return date.strftime(directive)
    except ValueError:
        return directive


def refuse_password(location: str) -> None:
    if any(not _SECRET.fullmatch(password) for pattern in _CREDENTIALS for password in pattern.findall(location)):
        raise ModelError(
            "A password or token is written into a URL, and would be kept with the run.",
            "Put it in an environment variable, and write ${NAME} in its place.",
        )


def with_secrets(location: str) -> str:
    """Call this at the moment of use, and keep the result nowhere."""
    refuse_password(location)
    missing = [name for name in _SECRET.findall(location) if name not in os.environ]
    if missing:
        raise ModelError(f"The environment variable {missing[0]} is not set.", "Set it, and run again.")
    _expanded.update(_SECRET.findall(location))
    return _SECRET.sub(lambda match: os.environ[match[1]], location)


def scrub(text: str) -> str:
    """Put back the name of every secret that this process has used, as a library's message may quote one."""
    for name in sorted(_expanded):
        value = os.environ.get(name, "")
        for form in (value, quote(value, safe="")) if len(value) >= _SHORTEST_SECRET else ():
            text = text.replace(form, f"${{{name}}}")
    return text


def resolve(location: str, base: Path) -> str:
    resolved = with_secrets(location)
    if "\0" in resolved:
        raise ModelError("The path holds a null character.", "Remove it.")
    if not is_url(resolved):
        # Unlike Path's, this function leaves a name such as ~$rates.xlsx as it is.
        resolved = str(base / os.path.expanduser(resolved.replace("\\", "/")))  # noqa: PTH111
    if (typed := location.translate(_ESCAPES)) != location and not os.path.exists(resolved):  # noqa: PTH110
        cause = f'The path "{typed}" holds a control character: TOML takes a backslash for an escape.'
        raise ModelError(cause, BACKSLASH_REMEDY)
    return resolved


def windows_hint(path: str) -> str:
    """To go before the remedy for a missing file, where its path was written for another system."""
    if os.name == "nt":
        return ""
    if names_a_drive(path) or path.startswith("\\\\"):
        return "This is a Windows path, and there is no such drive or share here: write this system's path. "
    if "\\" in path:
        return "This is a Windows path, with backslashes: write forward slashes, and mind the capitals. "
    return ""
