"""The zips that one of EIOPA's listings links to, be it the RSS feed or a web page."""

import io
import time
from dataclasses import dataclass, replace
from html.parser import HTMLParser
from urllib.parse import parse_qs, unquote, urljoin, urlsplit

from scenarium.data_contracts.cells import tidy

_HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6", "summary")
_TITLE_CLASS = "ecl-file__title"


@dataclass(frozen=True)
class Link:
    url: str
    title: str = ""
    headings: str = ""  # all those that it stands under, on a page
    published: time.struct_time | None = None  # in a feed

    @property
    def name(self) -> str:
        parts = urlsplit(self.url)
        return tidy(parse_qs(parts.query).get("filename", [unquote(parts.path.rsplit("/", 1)[-1])])[0])


def zips_in(listing: bytes, address: str) -> list[Link]:
    import feedparser

    # Given bytes, feedparser would first try them as a file's name.
    feed = feedparser.parse(io.BytesIO(listing))
    links = [] if feed.entries else _links_on_page(listing.decode("utf-8", "replace"))
    for entry in feed.entries:
        urls = [link.get("href", "") for link in entry.get("links", ())] + [entry.get("link", "")]
        urls += [link.url for link in _links_on_page(entry.get("summary", ""))]
        published = entry.get("published_parsed") or dict(entry).get("updated_parsed")
        links += [Link(url, tidy(entry.get("title", "")), published=published) for url in dict.fromkeys(urls)]
    return [replace(link, url=urljoin(address, link.url.strip())) for link in links if _is_zip_on_the_web(link)]


def _is_zip_on_the_web(link: Link) -> bool:
    try:
        return urlsplit(link.url).scheme in ("", "http", "https") and link.name.lower().endswith(".zip")
    except ValueError:
        return False


def _links_on_page(text: str) -> list[Link]:
    page = _Page()
    page.feed(text)
    return page.links


class _Page(HTMLParser):
    """A file's title stands before its link, whose own text is then only "Download"."""

    def __init__(self) -> None:
        super().__init__()
        self.links: list[Link] = []
        self._headings: dict[str, str] = {}
        self._title, self._title_tag, self._heading_tag, self._in_link = "", "", "", False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = dict(attrs)
        if tag in _HEADINGS:
            outer = {level: text for level, text in self._headings.items() if level < tag or level == "summary"}
            self._headings, self._heading_tag, self._title = outer | {tag: ""}, tag, ""
        if _TITLE_CLASS in (given.get("class") or "").split():
            self._title, self._title_tag = "", tag
        if tag == "a" and (url := given.get("href")):
            self.links.append(Link(url, tidy(self._title), tidy(" ".join(self._headings.values()))))
            self._title, self._in_link = "", not self._title

    def handle_data(self, data: str) -> None:
        if self._heading_tag:
            self._headings[self._heading_tag] = self._headings.get(self._heading_tag, "") + data
        if self._title_tag:
            self._title += data
        if self._in_link:
            self.links[-1] = replace(self.links[-1], title=tidy(f"{self.links[-1].title} {data}"))

    def handle_endtag(self, tag: str) -> None:
        if tag == "details":
            self._headings.pop("summary", None)
        if tag == self._heading_tag:
            self._heading_tag = ""
        if tag == self._title_tag:
            self._title_tag = ""
        if tag == "a":
            self._in_link = False
