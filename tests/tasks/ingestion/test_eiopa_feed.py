"""A server on this machine stands in for EIOPA's, with the file names and the markup that public clients report."""

import datetime as dt
from pathlib import Path
from urllib.parse import quote

import pytest

import scenarium
from scenarium.tasks.ingestion.eiopa_feed import ARCHIVE
from scenarium.tasks.ingestion.reading import read_inputs
from support.commands import write_config
from support.data import shared_data
from support.servers import web_server

MONTHLY = "Monthly technical information 2019"
PARALLEL = ["eiopa_rfr_20191231_0_0.zip", "eiopa_rfr_20191231_refinitiv_data.zip"]


def link(name, number=0):
    return f"/document/download/{number}_en?filename={quote(name)}"


def feed(*items):
    """Each is a name, or a name, a title and a day of January 2020."""
    text = ""
    for number, item in enumerate(items):
        name, title, day = (item, "December 2019", None) if isinstance(item, str) else item
        dated = f"<pubDate>{day} Jan 2020 10:00:00 +0100</pubDate>" if day else ""
        text += f"<item><title>{title}</title><link>{link(name, number)}</link>{dated}</item>"
    return f'<?xml version="1.0"?><rss version="2.0"><channel>{text}</channel></rss>'.encode()


def page(sections):
    entry = '<div class="ecl-file"><div class="ecl-file__title">{}</div><a href="{}"><span>Download</span></a></div>'
    parts = (
        f"<details><summary>{heading}</summary>{''.join(entry.format(t, link(n, 9)) for n, t in files)}</details>"
        for heading, files in sections.items()
    )
    return f"<!DOCTYPE html><html><body><h1>Previous releases</h1>{''.join(parts)}</body></html>".encode()


@pytest.fixture
def site(tmp_path):
    """A zip's content is its own path, unless a test gives it another."""
    pages = {"/rss": feed(), ARCHIVE: 404}
    with web_server(lambda path: pages.get(path, path.encode())) as server:
        rates = "rates = { model = 'hull_white', parameters = { mean_reversion = 0.03, volatility = 0.01 } }"
        curve = f"curve = {{ file = 'eiopa:feed', service_url = '{server.url}/rss' }}"
        server.pages = pages
        server.config = write_config(tmp_path, f"sources.retries = 0\nsimulation.years = 2\n{rates}\n{curve}")
        yield server


def taken(site):
    inputs = read_inputs(site.config, dt.date(2019, 12, 31))
    return inputs.unreadable[0] if inputs.unreadable else inputs.files["curve"].content.decode()


@pytest.mark.parametrize("name", ["EIOPA_RFR_20191231.zip", "December 2019_.zip", "_december\u200b 2019.ZIP"])
def test_the_official_zip_is_taken_from_behind_the_others(site, name):
    others = [*PARALLEL, "EIOPA_FSR_RFR_20191231.zip", ("December 2019.zip", "Parallel calculation", None)]
    site.pages["/rss"] = feed(*others, name)
    assert (taken(site), site.requests[:-1]) == (link(name, 4), ["/rss"])


@pytest.mark.parametrize("name", [*PARALLEL, "EIOPA_RFR_20191231_dual_run.zip", "December 2019 test.zip"])
def test_another_zip_alone_is_refused_and_named(site, name):
    site.pages["/rss"] = feed(name)
    refusal = taken(site)
    assert (f"{name} ({site.url}{link(name)})" in refusal.cause, refusal.check) == (True, "missing")
    assert site.requests == ["/rss", ARCHIVE]


def test_of_two_official_zips_the_later_is_taken_and_with_no_dates_neither(site):
    name = "EIOPA_RFR_20191231.zip"
    site.pages["/rss"] = feed((name, "", 7), (name, "", 20), (name, "", 8))
    assert taken(site) == link(name, 1)
    site.pages["/rss"] = feed(name, name)
    assert all(words in taken(site).cause for words in ("Several files", link(name, 0), link(name, 1)))


@pytest.mark.parametrize("name", ["December 2019.zip", "rfr_dec19.zip"])
def test_an_old_month_is_found_on_the_archive_page_under_the_right_heading(site, name):
    unofficial = {
        "Parallel calculation": [("december 2019.zip", "December 2019")],
        "Other": [("x.zip", "December 2019")],
    }
    monthly = [("November 2019.zip", "November 2019"), (PARALLEL[0], "December 2019"), (name, "December 2019")]
    site.pages.update({"/rss": feed(*PARALLEL), ARCHIVE: page(unofficial | {MONTHLY: monthly})})
    assert taken(site) == link(name, 9)
    site.pages[ARCHIVE] = page(unofficial)
    assert all(words in taken(site).cause for words in ("Nor has the archive", "x.zip", PARALLEL[1]))
    site.pages[ARCHIVE] = 503
    assert taken(site).check == "unavailable"


def test_a_feed_cannot_lead_to_a_local_file(site, tmp_path):
    (local := tmp_path / "EIOPA_RFR_20191231.zip").write_text("private")
    site.pages["/rss"] = f"<rss><channel><item><link>{local.as_uri()}</link></item></channel></rss>".encode()
    assert "no publication" in taken(site).cause


def test_a_backfill_starts_with_the_real_zip_of_december_2015(site, tmp_path):
    name = "December 2015.zip"
    site.pages.update(
        {ARCHIVE: page({MONTHLY: [(name, name)]}), link(name, 9): shared_data(f"eiopa/{name}").read_bytes()}
    )
    result = scenarium.backfill(site.config, "2015-11-01", "2015-12-31", out=tmp_path / "o", parallel=1, direct=True)
    assert [month.status for month in result.months] == ["failed", "published"]
    assert "no publication for 2015-11-30" in result.months[0].problem
    assert [file.read_bytes() for file in Path(result.months[1].run).glob("inputs/curve+feed/*")] == [
        site.pages[ARCHIVE]
    ]
