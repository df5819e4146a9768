"""Paths and URLs as a configuration writes them: dates are filled in, and secrets are kept out of every record."""

import datetime as dt
import os
import re
from pathlib import Path

from scenarium.models.errors import ModelError

_SECRET = re.compile(r"\$\{(\w+)\}")
_DATE = re.compile(r"(?<!\$)\{date(?::([^}]*))?\}")
_PASSWORD = re.compile(r"://[^/@:]*:([^/]*)@")


def is_url(location: str) -> bool:
    return "://" in location


def with_date(pattern: str, date: dt.date) -> str:
    return _DATE.sub(lambda match: date.strftime(match[1] or "%Y-%m-%d"), pattern)


def refuse_password(location: str) -> None:
    if any(not _SECRET.fullmatch(password) for password in _PASSWORD.findall(location)):
        raise ModelError(
            "A password is written into this URL, and would be kept with the run.",
            "Put it in an environment variable, and write ${NAME} in its place.",
        )


def with_secrets(location: str) -> str:
    """Call this at the moment of use, and keep the result nowhere."""
    refuse_password(location)
    missing = [name for name in _SECRET.findall(location) if name not in os.environ]
    if missing:
        raise ModelError(f"The environment variable {missing[0]} is not set.", "Set it, and run again.")
    return _SECRET.sub(lambda match: os.environ[match[1]], location)


def resolve(location: str, base: Path) -> str:
    location = with_secrets(location)
    return location if is_url(location) else str(base / Path(location.replace("\\", "/")).expanduser())
