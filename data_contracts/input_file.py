"""One file of a run or a valuation, as it was read."""

from dataclasses import dataclass
from pathlib import PurePosixPath
from urllib.parse import quote

# Added to a table's key, they name the files that come with it.
QB, FEED, PREVIOUS = "+qb", "+feed", "+previous"


@dataclass(frozen=True)
class InputFile:
    role: str  # the configuration key that names it
    source: str  # as the configuration writes it, with the date filled in and secrets not
    content: bytes

    @property
    def kept_as(self) -> str:
        name = PurePosixPath(self.source.replace("\\", "/").split("?")[0]).name
        return f"inputs/{_portable(self.role)}/{_portable(name) or 'data'}"


def _portable(name: str) -> str:
    return quote(name, safe="+").replace("%", "~")[-150:].strip(".")
