import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import scenarium
from support.data import DATE, EXAMPLE, QUICK

QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def reports(example_run, tmp_path_factory):
    """Made before the browser starts, whose event loop would get in zarr's way."""
    hostile = "<b><script>alert(1) & $a^$"
    overrides = QUICK | {
        "validation.swaption_fit_bp": 1,
        f"assets.{hostile}": {"model": "black_scholes", "parameters": {"volatility": 0.1}},
    }
    rejected = scenarium.run(EXAMPLE, DATE, out=tmp_path_factory.mktemp("rejected"), overrides=overrides, direct=True)
    return Path(example_run.report), Path(rejected.report), hostile


@pytest.fixture(scope="module")
def browser(reports):
    executable = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not executable:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=QUIET)


def opened(browser, path, width=1100):
    page, trouble = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
    page.on("console", lambda message: trouble.append(message.text))
    page.goto(path.as_uri())
    assert trouble == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    return page


def test_the_verdict_and_its_figures_are_on_the_first_screen(browser, reports, example_run):
    page = opened(browser, reports[0])
    assert page.inner_text("#verdict").startswith("Published")
    key_figures = page.locator("table").first
    assert sum(key_figures.bounding_box()[side] for side in ("y", "height")) < 800
    assert all(figure.value in key_figures.inner_text() for figure in example_run.summary)
    assert page.locator("img").count() >= 15
    assert "on its bound" in page.inner_text("body")


@pytest.mark.parametrize("width", [390, 1100])
def test_nothing_overflows_the_page(browser, reports, width):
    assert opened(browser, reports[0], width).evaluate("document.documentElement.scrollWidth") <= width


def test_it_prints_on_a_few_pages(browser, reports):
    assert 4 <= opened(browser, reports[0]).pdf(prefer_css_page_size=True).count(b"/Type /Page\n") <= 13


def test_a_rejection_comes_first_and_users_text_stays_text(browser, reports):
    page = opened(browser, reports[1])
    assert page.inner_text("#verdict").startswith("Rejected")
    assert "Swaptions (fit)" in page.inner_text("#verdict")
    assert f"{reports[2]}: Black-Scholes" in page.inner_text("body")
