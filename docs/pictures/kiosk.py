"""Makes the exhibit's pictures again. From the repository's root: python -m docs.pictures.kiosk"""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, sync_playwright

from bench.harness.running import wait_until
from bench.harness.trial import own_home
from bench.harness.virtual_kiosk import VirtualKiosk
from tests.kiosk.browsing import QUIET_CHROMIUM, chromium_path, exhibiting, serving, type_pin
from tests.kiosk.sheets import stop_in_a_stroke

_EXHIBIT = "pen_speed_mm_s = 60\nsheet = { columns = 3, rows = 3 }"
_EARLIER = "hypo 5/1 ball", "epi 7/2 transition:2", "hypo 8/3 0.8r", "hypo 7/3 cusp"
_GAP_PX = 16


def _opened(browser: Browser, url: str, width: int, height: int) -> Page:
    size = {"width": width, "height": height}
    page = browser.new_page(viewport=size, screen=size, reduced_motion="reduce")
    page.goto(url)
    page.click("#start")
    return page


def _choose(page: Page, gear: str, circle: str) -> None:
    page.click(f"[data-gear='{gear}']")
    page.click(f".shortcut.{circle}")
    page.wait_for_selector("#why[aria-busy=false]")


def _shot(page: Page) -> Image.Image:
    page.mouse.move(0, 0)
    return Image.open(io.BytesIO(page.screenshot())).convert("RGB")


def _save(name: str, *shots: Image.Image) -> None:
    width, height = shots[0].size
    row = Image.new("RGB", (len(shots) * (width + _GAP_PX) - _GAP_PX, height), "white")
    for n, shot in enumerate(shots):
        row.paste(shot, (n * (width + _GAP_PX), 0))
    row.quantize(256, dither=Image.Dither.NONE).save(Path(__file__).with_name(name), optimize=True)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        exhibiting(Path(folder), _EXHIBIT, "--speed", "4") as kiosk,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET_CHROMIUM)
        for curve in _EARLIER:
            kiosk.queue(curve)
        _choose(screen := _opened(browser, kiosk.url, 1280, 720), "epi 7/2", "transition")
        _save("kiosk.png", _shot(screen))

        shots = [_shot(phone := _opened(browser, kiosk.url, 390, 844))]
        _choose(phone, "epi 5/2", "centre")
        shots.append(_shot(phone))
        phone.click("#draw")
        wait_until(lambda: (now := kiosk.state()["current"]) and now["slot"] == len(_EARLIER) and now["progress"] > 0.6)
        _save("kiosk-phone.png", *shots, _shot(phone))
        _save("kiosk-guide.png", _guide(browser))


def _guide(browser: Browser) -> Image.Image:
    """The guide's first step, after a power cut in a drawing."""
    with own_home():
        kiosk = VirtualKiosk("reference", gears=["epi 7/2"], pen_speed_mm_s=60)
        kiosk.controls.new_sheet()
        kiosk.turn()
        kiosk.resume_if_asked()
        kiosk.submit(_EARLIER[1])
        kiosk.run_until(lambda: kiosk.store.state().drawings)
        stop_in_a_stroke(kiosk, "power cut", "epi 7/2 cusp", after_s=6)
        kiosk.run_until(lambda: kiosk.store.state().needs)
        with serving(kiosk) as site, browser.new_page(viewport={"width": 800, "height": 480}) as page:
            page.goto(f"{site.url}/operator")
            type_pin(page, site.pin)
            page.click("#resume")
            return _shot(page)


if __name__ == "__main__":
    main()
