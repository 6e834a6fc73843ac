import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from bench.harness.virtual_kiosk import VirtualKiosk
from tests.kiosk.browsing import EXHIBIT, PATIENCE_S, QUIET_CHROMIUM, SMALL_DISPLAY, chromium_path, exhibiting, serving


@pytest.fixture
def kiosk_with():
    """Makes an exhibit with one gear and small drawings, on the virtual clock."""

    def make(machine="reference", is_ready=True, **exhibit):
        small = {"gears": ["hypo 4/1"], "sheet": {"paper": "80x40", "rows": 1}, "pen_speed_mm_s": 50}
        kiosk = VirtualKiosk(machine, **small | exhibit)
        if is_ready:
            kiosk.controls.new_sheet()
            kiosk.turn()
            kiosk.resume_if_asked()
            kiosk.turn()
        return kiosk

    return make


@pytest.fixture
def site_of():
    """Serves the pages of an exhibit on the virtual clock."""
    with ExitStack() as servers:
        yield lambda kiosk: servers.enter_context(serving(kiosk))


@pytest.fixture(scope="module")
def browser():
    path = chromium_path()
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET_CHROMIUM)


@pytest.fixture(scope="module")
def _shared_kiosk(browser, tmp_path_factory):
    with exhibiting(tmp_path_factory.mktemp("exhibit"), EXHIBIT, "--speed", "20") as kiosk:
        yield kiosk


@pytest.fixture
def paused(_shared_kiosk):
    """An exhibit that draws nothing, with an empty queue."""
    for job in _shared_kiosk.operate("pause")["queue"]:
        _shared_kiosk.operate("cancel", number=job["number"])
    return _shared_kiosk


@pytest.fixture
def visit(browser, site_of):
    """Opens a page, and fails the test if that ever asks another origin for anything, or reports an error.

    Chromium logs every refused request as an error, so a test names those that it `provokes`. Pages keep still
    unless a test is about their motion, for painting without a GPU is what takes the time. Pages close before
    any site_of does.
    """
    troubles = []

    def open_page(
        kiosk, path="/", size=SMALL_DISPLAY, motion="reduce", clock=False, provokes=None, beside=None, **options
    ):
        screen = dict(zip(("width", "height"), size, strict=True))
        options |= {"viewport": screen, "screen": screen, "has_touch": True, "reduced_motion": motion}
        page = (beside.context if beside else contexts.enter_context(browser.new_context(**options))).new_page()
        page.set_default_timeout(PATIENCE_S * 1000)

        def note_message(message):
            if message.type in ("error", "warning") and not (provokes and re.search(provokes, message.text)):
                troubles.append(message.text)

        page.on("console", note_message)
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on("request", lambda request: request.url.startswith(f"{kiosk.url}/") or troubles.append(request.url))
        if clock:
            page.clock.install()
        page.goto(kiosk.url + path)
        return page

    with ExitStack() as contexts:
        yield open_page
    assert troubles == []
