"""Finding a month's official zip at EIOPA. Its links hold a random id, so they cannot be built from the date."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from urllib.parse import urljoin

from scenarium.data_contracts.findings import UNAVAILABLE, InputError
from scenarium.data_contracts.input_file import InputFile
from scenarium.tasks.ingestion.eiopa_listing import Link, zips_in
from scenarium.tasks.ingestion.transfer import missing
from scenarium.tasks.progress import log

LOCATION = "eiopa:feed"
FEED = "https://www.eiopa.europa.eu/feed/53/rss_en"
ARCHIVE = (
    "/tools-and-data/risk-free-interest-rate-term-structures/risk-free-rate-previous-releases-and-preparatory-phase_en"
)

_MONTHS = "january february march april may june july august september october november december"
# These hold workbooks with the same names and dates as the official ones, and other rates. The last four months of
# 2019 had a parallel run, whose files differ by a suffix alone.
_UNOFFICIAL = re.compile(
    r"fsr|financial stability|\bdual|parallel|refinitiv|extraordinary|rfr 2019(0930|1031|1130|1231) (?!zip)"
)
_OFFICIAL_HEADING = "monthly technical information"
_BY_HAND = "name the zip or its URL as curve.file."


def find_publication(feed: str, date: dt.date, read: Callable[[str], InputFile]) -> tuple[str, InputFile]:
    """The zip's URL, and the listing that has it: the feed, or else the archive page of the feed's own host."""
    doubtful: list[Link] = []
    archive = [urljoin(feed, ARCHIVE)] if feed.startswith(("http://", "https://")) else []
    cause = f"The feed has no publication for {date} that is known to be official."
    for address in dict.fromkeys([feed, *archive]):
        try:
            listing = read(address)
        except InputError as error:
            if address == feed or error.findings[0].check == UNAVAILABLE:
                raise
            cause += f" The archive page could not be read. {error.findings[0].cause}"  # a mirror need not have one
            break
        links = [link for link in zips_in(listing.content, listing.source) if _mentions(link, date)]
        if official := _official(links, date):
            chosen = _newest(official, date)
            if unknown := [link for link in links if link not in official and not _is_unofficial(link)]:
                log.warning("warning: For %s, %s is used, and not %s.", date, chosen.name, _listed(unknown))
            return chosen.url, listing
        doubtful += links
        cause += " Nor has the archive page." * (address != feed)
    if doubtful:
        cause += f" These may be parallel runs or other curves: {_listed(doubtful)}."
    raise missing(LOCATION, cause, f"EIOPA publishes early in the next month. If you have the right file, {_BY_HAND}")


def _words(text: str) -> str:
    """Old names have stray underscores, as in `_September 2017.zip`."""
    return " ".join(re.findall(r"[a-z]+|\d+", text.lower()))


def _month(date: dt.date) -> str:
    return f"{_MONTHS.split()[date.month - 1]} {date.year}"


def _mentions(link: Link, date: dt.date) -> bool:
    return any(form in _words(f"{link.name} {link.title}") for form in (f"{date:%Y%m%d}", _month(date)))


def _is_unofficial(link: Link) -> bool:
    return any(_UNOFFICIAL.search(_words(text)) for text in (link.name, link.title, link.headings))


def _official(links: Sequence[Link], date: dt.date) -> list[Link]:
    """By their names; or else by their titles, where the page files them among the monthly publications."""
    links, month = [link for link in links if not _is_unofficial(link)], _month(date)
    named = [link for link in links if _words(link.name) in (f"eiopa rfr {date:%Y%m%d} zip", f"{month} zip")]
    filed = (link for link in links if _OFFICIAL_HEADING in _words(link.headings))
    return named or [link for link in filed if _words(link.title).removesuffix(" zip") == month]


def _newest(links: Sequence[Link], date: dt.date) -> Link:
    """EIOPA sometimes publishes a month again."""
    if all(link.published for link in links):
        latest = max(link.published or () for link in links)
        links = [link for link in links if link.published == latest]
    if len({link.url for link in links}) > 1:
        cause = f"Several files could be the publication for {date}, and no date tells them apart: {_listed(links)}."
        raise InputError.at(LOCATION, "", cause, f"Find out which one holds, and {_BY_HAND}")
    return links[0]


def _listed(links: Sequence[Link]) -> str:
    return "; ".join(dict.fromkeys(f"{link.name} ({link.url})" for link in links))
