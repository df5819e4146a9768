"""TOML text to plain values, with a message for each way in which that fails."""

import re
import tomllib
from typing import Any

from scenarium.data_contracts.findings import InputError
from scenarium.data_contracts.locations import BACKSLASH_REMEDY

# No real setting is a quarter as deep, and everything that later walks the values recurses.
_DEEPEST = 40
_LARGEST = 10**308
# tomllib's memory grows with the square of a dotted key's length, so such a key is caught before it is parsed.
_DEEP_KEY = re.compile(rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{_DEEPEST}}}""", re.M)
_LITERAL_OR_COMMENT = re.compile(r"""("[^"\n]*")|'[^'\n]*'|#.*""")


def parse_document(text: str, file: str) -> dict[str, Any]:
    try:
        return _loads(text, file, "")
    except tomllib.TOMLDecodeError as error:
        lines, at = text.rstrip("\n").split("\n"), re.search(r"at line (\d+)", str(error))
        number = min(int(at[1]), len(lines)) if at else len(lines)
        if _has_escape(lines[number - 1]):
            raise _backslash(file, f"line {number}", f"This is not valid TOML: {error}.") from None
        remedy = "Put text in straight quotes, write numbers with a decimal point, and paths with forward slashes."
        raise InputError.at(file, "", f"This is not valid TOML: {error}.", remedy) from None


def parse_value(text: str, flag: str, key: str) -> Any:
    """The value of a flag is TOML, or else text."""
    try:
        document = _loads(f"value = {text}", flag, key)
    except tomllib.TOMLDecodeError:
        if text.lstrip().startswith(('"', "[", "{")) and '"' in text and _has_escape(text):
            raise _backslash(flag, key, "The value is not valid TOML.") from None
        return text
    return document["value"] if len(document) == 1 else text


def refuse_outsized(values: dict[str, Any], file: str, place: str = "") -> None:
    """Level by level, since recursion is what a deep value would break."""
    level: list[tuple[str, Any]] = list(values.items())
    for _ in range(_DEEPEST):
        for key, value in level:
            if isinstance(value, int) and abs(value) > _LARGEST:
                raise _too_long(file, place or key)
        level = [
            *((f"{key}.{name}", item) for key, held in level if isinstance(held, dict) for name, item in held.items()),
            *((key, item) for key, held in level if isinstance(held, list) for item in held),
        ]
    if level:
        raise _too_deep(file, place or level[0][0][:60])


def _loads(text: str, file: str, place: str) -> dict[str, Any]:
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise _too_deep(file, place or f"line {line}")
    try:
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except RecursionError:
        raise _too_deep(file, place) from None
    except ValueError:  # Python's own limit on the digits of an integer
        raise _too_long(file, place) from None
    refuse_outsized(values, file, place)
    return values


def _has_escape(line: str) -> bool:
    """A backslash in single quotes or in a comment is harmless, and a doubled one is meant."""
    return "\\" in _LITERAL_OR_COMMENT.sub(r"\1", line).replace("\\\\", "")


def _backslash(file: str, place: str, cause: str) -> InputError:
    return InputError.at(file, place, f"{cause} TOML takes a backslash for an escape.", BACKSLASH_REMEDY)


def _too_deep(file: str, place: str) -> InputError:
    cause = f"Lists, tables or dotted keys are nested more than {_DEEPEST} deep."
    return InputError.at(file, place, cause, "Look for repeated brackets, braces or dots.")


def _too_long(file: str, place: str) -> InputError:
    return InputError.at(file, place, "A whole number has more than 308 digits.", "Correct it.")
