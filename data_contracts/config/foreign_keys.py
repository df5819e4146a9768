"""A foreign economy is read and calibrated as if it were alone. What is said of it must name the user's own keys."""

import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from scenarium.data_contracts.findings import Finding, InputError
from scenarium.models.currency.names import section_of

_SECTIONS = "(?:curve|rates|assets|inflation|credit|estimation|exchange_rate)"
_OWN_KEY = re.compile(rf"{_SECTIONS}(\.|$)")
# `curve.sheet` or `[rates]` in a sentence; but no file's name, and no driver such as `rates.1`.
_KEY_IN_TEXT = re.compile(rf"(?<![\w./\\-])(?={_SECTIONS}\.(?!csv|xls|txt|ods|zip)[A-Za-z])|(?<=\[)(?={_SECTIONS}\])")


def in_the_whole(code: str, cause: str, remedy: str, key: str) -> tuple[str, str, str]:
    """`key` is one of the configuration's."""
    remedy = _KEY_IN_TEXT.sub(f"{section_of(code)}.", remedy)
    if _OWN_KEY.match(key):
        return cause, remedy, f"{section_of(code)}.{key}"
    return f"For {code}: {cause}", remedy, key


def from_abroad(code: str, findings: Iterable[Finding], configuration: str) -> list[Finding]:
    """`configuration` is that file's name."""
    told = []
    for finding in findings:
        cause, remedy, place = in_the_whole(code, finding.cause, finding.remedy, finding.place)
        if not (finding.file.startswith(configuration) or _OWN_KEY.match(finding.place)):
            cause, place = _KEY_IN_TEXT.sub(f"{section_of(code)}.", finding.cause), finding.place
        told.append(replace(finding, cause=cause, remedy=remedy, place=place))
    return told


@contextmanager
def speaking_of(code: str, configuration: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(from_abroad(code, error.findings, configuration)) from None


def foreign_code(currency: str | None, home: str, foreign: Collection[str], file: str) -> str | None:
    """What `--currency` names: one of these foreign economies, or None for the home one."""
    if currency is None or (code := currency.strip().upper()) == home:
        return None
    if code not in foreign:
        remedy = f"Use one of: {', '.join((home, *foreign))}."
        raise InputError.at(file, "--currency", f"There is no economy in {currency!r}.", remedy)
    return code
