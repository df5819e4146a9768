"""Finding a month's zip in EIOPA's feed. Its links hold a random id, so they cannot be built from the date."""

import datetime as dt
import html
import re
from urllib.parse import unquote, urljoin

from scenarium.data_contracts.cells import tidy
from scenarium.tasks.ingestion.transfer import missing

LOCATION = "eiopa:feed"
FEED = "https://www.eiopa.europa.eu/feed/53/rss_en"

_MONTHS = "january february march april may june july august september october november december"
# Parallel runs and financial-stability curves are in the same feed.
_OTHER_PUBLICATIONS = re.compile(r"fsr|dual|parallel")


def find_link(feed: bytes, feed_url: str, date: dt.date) -> str:
    """The first link wins: the feed lists the newest first, and EIOPA sometimes publishes a month again.

    Links are picked out of the text, so the web page that lists older months will do as a feed too.
    """
    names = re.compile(rf"rfr_{date:%Y%m%d}|{_MONTHS.split()[date.month - 1]}[ _+-]*{date.year}")
    text = html.unescape(feed.decode("utf-8", "replace"))
    for link in re.findall(r"""(?:https?://|(?<=href=")/)[^<>"\n]*?\.zip""", text, re.IGNORECASE):
        name = tidy(unquote(link)).lower().rsplit("/", 1)[-1]
        if names.search(name) and not _OTHER_PUBLICATIONS.search(name):
            return urljoin(feed_url, link)
    remedy = "EIOPA publishes early in the next month. For an old month, download the zip and name the file."
    raise missing(LOCATION, f"The feed has no publication for {date}.", remedy)
