"""What is wrong with an input, where, and what to do about it."""

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

from scenarium.models.errors import ModelError

Severity = Literal["error", "warning", "note"]
# Findings of these two checks can go away by themselves, so a scheduled run waits on them.
MISSING, UNAVAILABLE = "missing", "unavailable"


@dataclass(frozen=True)
class Finding:
    """`place` is a row as a spreadsheet numbers it, or a configuration key. `check` names the rule that fired."""

    file: str
    place: str
    cause: str
    remedy: str
    severity: Severity = "error"
    check: str = ""

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        return f"{where}{': ' if where else ''}{self.cause} {self.remedy}".rstrip()


_FEWEST_MERGED = 4


def one_for_all(first: Sequence[Finding], count: int) -> Finding:
    """Stands for `count` errors of one cause, of which these are the first."""
    places = "; ".join(finding.place for finding in first[1:_FEWEST_MERGED]) + ("; ..." * (count > _FEWEST_MERGED))
    return replace(first[0], cause=f"{first[0].cause} The same goes for {count - 1:,} more ({places}).")


def _one_for_each_cause(findings: Sequence[Finding]) -> Iterator[Finding]:
    alike: dict[object, list[Finding]] = {}
    for number, finding in enumerate(findings):
        by_row = finding.severity == "error" and finding.check and finding.place
        wording = re.sub(r"(?<= is )['\"].*|(?<!\w)-?\d[\d.e+-]*", "", finding.cause)
        alike.setdefault((finding.file, finding.check, wording, finding.remedy) if by_row else number, []).append(
            finding
        )
    merged = {id(f): group for group in alike.values() if len(group) >= _FEWEST_MERGED for f in group}
    for finding in findings:
        if (group := merged.get(id(finding))) is None:
            yield finding
        elif finding is group[0]:
            yield one_for_all(group, len(group))


class InputError(ValueError):
    """Inputs that cannot be used. `findings` lists everything that was found, warnings included.

    Many rows with one fault are one error.
    """

    def __init__(self, findings: Iterable[Finding]) -> None:
        self.findings = tuple(_one_for_each_cause(list(findings)))
        super().__init__(self.findings)

    @classmethod
    def at(cls, file: str, place: str, cause: str, remedy: str) -> "InputError":
        return cls([Finding(file, place, cause, remedy)])

    def __str__(self) -> str:
        return "\n".join(f"{finding.severity}: {finding}" for finding in self.findings)


class DamagedRunError(RuntimeError):
    """A run's files are not those that its manifest lists."""


def raise_on_errors(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    findings = tuple(findings)
    if any(finding.severity == "error" for finding in findings):
        raise InputError(findings)
    return findings


@contextmanager
def blaming(file: str, section: str) -> Iterator[None]:
    """Turn a model's refusal into a finding on the part of the configuration that led to it."""
    try:
        yield
    except ModelError as error:
        key = ".".join(part for part in (section, error.key) if part)
        raise InputError.at(file, key, error.cause, error.remedy) from None


def suggest(word: str, choices: Iterable[str]) -> str:
    choices = sorted(choices)
    lowered = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower(), lowered, n=1)
    return f"Did you mean {lowered[nearest[0]]}?" if nearest else f"Use one of: {', '.join(choices)}."
