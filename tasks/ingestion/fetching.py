"""Everything that one table of the configuration brings into a run."""

import datetime as dt
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from scenarium.data_contracts import ecb, locations
from scenarium.data_contracts.config.checks import SourcesConfig
from scenarium.data_contracts.config.tables import TableSource
from scenarium.data_contracts.dates import previous_month_end
from scenarium.data_contracts.findings import MISSING, InputError
from scenarium.data_contracts.input_file import FEED, PREVIOUS, QB, InputFile
from scenarium.tasks.ingestion import eiopa_feed
from scenarium.tasks.ingestion.transfer import read_location

_TERM_STRUCTURES = re.compile(r"Term_Structures(?=\.xlsx$)", re.IGNORECASE)


def fetch(role: str, table: TableSource, date: dt.date, base: Path, settings: SourcesConfig) -> Iterator[InputFile]:
    def read(suffix: str, location: str, shown: str = "") -> InputFile:
        content = read_location(locations.resolve(location, base), shown or location, settings)
        return InputFile(role + suffix, shown or location, content)

    def if_there(suffix: str, location: str) -> Iterator[InputFile]:
        try:
            yield read(suffix, location)
        except InputError as error:
            if error.findings[0].check != MISSING:
                raise

    if table.file.startswith(ecb.SCHEME):
        is_history = role.startswith("histories.")
        ecb.refuse_unsettled(table.file, is_history, table.quote)
        yield read("", ecb.query(table.file, table.service_url, date, is_history), table.file)
    elif table.file == eiopa_feed.LOCATION:
        link, feed = eiopa_feed.find_publication(table.service_url or eiopa_feed.FEED, date, partial(read, FEED))
        # The link is someone else's text: it is never searched for secrets to fill in.
        yield InputFile(role, link, read_location(link, link, settings))
        yield feed
    else:
        location = locations.with_date(table.file, date)
        yield read("", location)
        if _TERM_STRUCTURES.search(location):
            yield from if_there(QB, _TERM_STRUCTURES.sub("Qb_SW", location))
        last_month = locations.with_date(table.file, previous_month_end(date))
        if last_month != location and not role.startswith("histories."):
            yield from if_there(PREVIOUS, last_month)
