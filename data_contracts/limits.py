"""Sizes far above real use. Beyond them an input is refused at once, before it can exhaust the machine."""

import io
import zipfile

from scenarium.data_contracts.findings import InputError

FILE_BYTES = 100_000_000
POLICY_BYTES = 2_000_000_000
UNPACKED_BYTES = 500_000_000
ROWS = 1_000_000
CELLS = 20_000_000
QUOTES = 20_000  # in one table that a model is fitted to
CURVE_POINTS = 2_000

SCENARIOS = 1_000_000_000
STEPS = 20_000
VALUES_PER_SCENARIO = 500_000
ASSETS = 200
ECONOMIES = 50


def beyond(file: str, what: str, limit: int) -> InputError:
    return InputError.at(file, "", f"It has more than {limit:,} {what}.", "Keep only the data that the run needs.")


def open_archive(file: str, content: bytes) -> zipfile.ZipFile:
    """zipfile never gives more of a member than its declared size, so the declared sizes can be trusted."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except zipfile.BadZipFile:
        raise InputError.at(file, "", "This workbook or zip is damaged or cut short.", "Copy it again.") from None
    if sum(member.file_size for member in archive.infolist()) > UNPACKED_BYTES:
        raise beyond(file, "bytes once unpacked", UNPACKED_BYTES)
    return archive
