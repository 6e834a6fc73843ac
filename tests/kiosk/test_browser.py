"""The exhibit's pages in Chromium, against the real command."""

import io
import re
from datetime import date, timedelta
from fractions import Fraction
from urllib.parse import parse_qs, urlsplit

import cv2
import numpy as np
import pytest
import shapely
from playwright.sync_api import expect

from bench.harness.running import running_board, wait_until
from tests.kiosk.browsing import (
    GEARS,
    HOSTILE,
    IDLE_S,
    PATIENCE_S,
    PHONE,
    blemishes,
    exhibiting,
    on_screen,
    pick,
    pick_another,
    points_of,
    press,
    tap_pin,
    type_pin,
)
from tests.support import gear, svg_strokes
from trochplot.geometry.roulettes.zones import zones

pytestmark = pytest.mark.sampled(0)


def pen_r(page):
    return float(page.get_attribute("#dial", "aria-valuenow"))


def curve_on_stage(page):
    return points_of(page.get_attribute("#stage .curve", "d"))


def expect_sentence(page, words):
    expect(page.locator("#why[aria-busy=false]")).to_contain_text(words)


def marks(page, name):
    return page.get_attribute(f"#stage .mark.{name}", "d").count("M")


def stop_clock(page):
    """At a time well ahead, for the clock runs on until the browser has the command."""
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + PATIENCE_S)


def line(points):
    return shapely.LineString(np.column_stack([points.real, points.imag]))


def expect_logout(page, kiosk, cause):
    """The screen goes back to the visitors, and the token is worth nothing any more."""
    with page.expect_request("**/api/operator/logout") as farewell:
        cause()
    expect(page.locator("#start")).to_be_visible()
    headers = {"Authorization": farewell.value.headers["authorization"]}
    wait_until(lambda: page.request.get(f"{kiosk.url}/api/operator/state", headers=headers).status == 401)


def test_three_touches_lead_to_ink_and_the_operator_sees_it_counted(paused, visit):
    kiosk = paused
    kiosk.operate("resume")
    page = visit(kiosk)
    expect(page.locator("#start")).to_be_visible()

    page.tap("#attract-picture")
    page.tap("[data-gear='epi 7/2']")
    shown, arm_r = curve_on_stage(page), pen_r(page)
    with page.expect_response("**/api/jobs") as answer:
        page.tap("#draw")

    job = answer.value.json()
    expect(page.locator("#ticket-number")).to_have_text(str(job["number"]))
    expect(page.locator("#watch-title")).to_have_text("Your drawing is finished")
    expect(page.locator("#sheet .ink.mine")).to_be_visible()

    # What the simulated board inked from its bytes is the curve that the visitor saw, and the textbook's.
    sheet = kiosk.state()["sheet"]
    slot = next(slot for slot in sheet["slots"] if slot["drawing"])
    centre_mm, mm_per_r = slot["x_mm"] + 1j * slot["y_mm"], slot["size_mm"] / 2 / (4.5 + arm_r)
    wait_until(lambda: kiosk.state()["status"] == "idle")
    strokes = svg_strokes(io.StringIO(kiosk.client.get("/api/sheet.svg").text))
    (stroke,) = [stroke for stroke in strokes if np.ptp(stroke.real) > 0.5]  # the machine powers on with its pen down
    ink = line(stroke)
    carrier = np.linspace(0, 2 * 2 * np.pi, 2000)
    textbook = 4.5 * np.exp(1j * carrier) + arm_r * np.exp(4.5j * carrier)
    for curve in shown, textbook:
        assert ink.hausdorff_distance(line(centre_mm + mm_per_r * curve)) < 0.1

    expect(page.locator("#qr")).to_have_js_property("complete", True)
    picture = cv2.imdecode(np.frombuffer(page.locator("#qr").screenshot(), np.uint8), cv2.IMREAD_GRAYSCALE)
    readers = cv2.QRCodeDetector(), cv2.QRCodeDetectorAruco()  # each gives up on a few of the random ids
    addresses = {reader.detectAndDecode(cv2.resize(picture, None, fx=6, fy=6))[0] for reader in readers} - {""}
    assert addresses == {f"http://exhibit.test:8000/api/jobs/{job['id']}/drawing.svg"}
    assert blemishes(page) == {}

    page.goto(f"{kiosk.url}/operator")
    type_pin(page, kiosk.pin)
    expect(page.locator("dd")).to_have_text(["1", "1", *[f"{ink.length / 1000:.1f} m"] * 2])
    expect_logout(page, kiosk, lambda: press(page, "Log out"))


@pytest.mark.sampled(1)
def test_the_wheel_rolls_without_slip_and_its_teeth_mesh(paused, visit):
    def pose():
        x, y, turned_deg = map(float, re.findall(r"-?[\d.]+(?:e-?\d+)?", wheel.get_attribute("transform")))
        return x + 1j * y, np.exp(1j * np.radians(turned_deg))

    def body(selector, hub=0, turn=1):
        """The toothed outline, and for a ring the side of it that is solid."""
        teeth, ring = page.get_attribute(selector, "d").split("Z")[:2]
        inside = shapely.Polygon(line(hub + turn * points_of(teeth)))
        return shapely.box(-99, -99, 99, 99) - inside if ring else inside

    page = visit(paused, motion="no-preference", clock=True)
    wheel = page.locator("#stage .wheel")
    page.tap("#start")
    stop_clock(page)
    for name in GEARS:
        page.dispatch_event(f"[data-gear='{name}']", "click")
        page.clock.run_for(200)
        hub_before, turn_before = pose()
        page.clock.run_for(150)
        hub, turn = pose()

        kind, fixed_r = name.split()[0], float(Fraction(name.split()[1]))
        assert abs(hub) == pytest.approx(fixed_r + 1 if kind == "epi" else abs(fixed_r - 1))
        # The point of contact covers the same arc on both gears.
        carried, turned = np.angle(hub / hub_before), np.angle(turn / turn_before)
        assert abs(carried) > 0.01
        assert turned - carried == pytest.approx(fixed_r * carried * (1 if kind == "epi" else -1))
        assert line(curve_on_stage(page)).distance(line(np.repeat(hub + turn * pen_r(page), 2))) < 0.01

        fixed, rolling = body("#stage .fixed-gear"), body("#stage .wheel-body", hub, turn)
        assert fixed.distance(rolling) < 0.02
        assert (fixed & rolling).buffer(-0.015).is_empty, name
        page.dispatch_event("#back", "click")


@pytest.mark.parametrize(
    ("name", "sentences"),
    [
        ("epi 7/2", ["7 almost straight sides", "7 sharp corners", *["touch, in 7 places"] * 3, "middle 7 times"]),
        ("peri 5/7", ["5 almost straight sides", "5 sharp corners", *["touch, in 5 places"] * 2, "middle 5 times"]),
    ],
)
def test_on_a_phone_the_dragged_pen_snaps_to_each_circle(paused, visit, name, sentences):
    page = visit(paused, size=PHONE)
    pick(page, name)
    page.hover("#dial .knob")
    page.mouse.down()
    for zone, sentence in zip([zone for zone in zones(gear(name)) if zone.is_circle], sentences, strict=True):
        ring = page.locator(f"#dial [data-pen='{zone.pen}'] circle")
        x, y = on_screen(ring, float(ring.get_attribute("r")))

        page.mouse.move(x + 18, y)
        assert pen_r(page) > zone.inner_r
        page.mouse.move(x + 9, y + 3)
        assert pen_r(page) == zone.inner_r

        assert abs(curve_on_stage(page)).max() == pytest.approx(gear(name).carrier_r + zone.inner_r, abs=1e-3)
        expect_sentence(page, sentence)
        lit = {"ball": "flat_points", "cusp": "cusps", "centre": "centre"}.get(zone.pen, "tangencies")
        assert marks(page, lit) == (1 if lit == "centre" else gear(name).lobes)


def test_the_pen_can_be_taken_on_the_wheel_itself(paused, visit):
    page = visit(paused)
    pick(page, "hypo 7/5")
    wheel = page.locator("#stage .wheel")
    page.mouse.move(*on_screen(wheel, pen_r(page)))
    page.mouse.down()

    page.mouse.move(*on_screen(wheel, 0, 0.7))
    assert pen_r(page) == pytest.approx(0.7, abs=0.01)
    expect_sentence(page, "Inside the rim, the pen swings backwards for a moment, so the curve has 7 loops.")

    page.mouse.move(*on_screen(wheel, 0, 1.02))
    page.mouse.up()
    assert pen_r(page) == 1


def test_previews_go_one_at_a_time_and_the_curve_does_not_wait_for_them(paused, visit):
    def pens_asked():
        page.evaluate("fetch('/api/health').then(() => null)")  # any request made before this has now been seen
        return [parse_qs(urlsplit(route.request.url).query)["pen"][0] for route in held]

    page, held = visit(paused, clock=True), []
    pick(page, "hypo 5/1")
    page.tap(".shortcut.ball")
    expect_sentence(page, "almost straight")
    stop_clock(page)
    page.route("**/api/preview?*", lambda route: held.append(route))

    for family in "cusp", "centre", "transition":
        page.dispatch_event(f".shortcut.{family}", "click")
    assert abs(curve_on_stage(page)).max() == pytest.approx(4 + 3.674, abs=1e-3)
    assert pens_asked() == ["cusp"]

    held[0].continue_()
    expect(page.locator("#why[aria-busy=true]")).to_contain_text("sharp corners")
    expect(page.locator("#stage .mark")).to_have_count(0)
    page.clock.run_for(99)
    assert pens_asked() == ["cusp"]
    page.clock.run_for(1)
    assert pens_asked() == ["cusp", "transition:1"]

    page.dispatch_event("#back", "click")
    page.dispatch_event("[data-gear='epi 7/2']", "click")
    with page.expect_request_finished():
        held[1].continue_()
    wait_until(lambda: page.clock.run_for(100) or len(pens_asked()) == 3)
    expect(page.locator("#why")).to_be_empty()  # the late answer was about another gear


def test_a_keyboard_is_enough(paused, visit):
    def keys(*names):
        for name in names:
            page.keyboard.press(name)

    def focus_shows():
        return page.locator(":focus").evaluate("node => getComputedStyle(node).outlineStyle") == "solid"

    paused.queue("hypo 5/1 cusp")
    page = visit(paused)
    expect(page.locator("#start")).to_be_focused()
    keys("Enter", "ArrowRight", "ArrowRight", "Space", "Escape", "ArrowDown")
    assert focus_shows()
    keys("Enter", "ArrowLeft")
    expect(page.get_by_role("slider")).to_be_focused()
    assert focus_shows()

    keys("Home")
    expect_sentence(page, "it draws a circle")
    keys("PageUp", "ArrowRight")
    expect_sentence(page, "bends inward 5 times")
    keys("End")
    expect_sentence(page, "crosses itself 15 times")
    keys("Home", *["ArrowUp"] * 4)
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuetext", "0.25 wheel radii, on the BALL circle")

    keys(*["Tab"] * 5, "Enter")
    expect(page.get_by_role("heading", name="You are 2nd in the queue")).to_be_focused()
    last = paused.state()["queue"][-1]
    assert (last["kind"], last["ratio"], last["pen"]) == ("hypo", "5/1", "ball")


def test_german_has_every_word_with_its_own_plurals_and_numbers(paused, visit):
    page = visit(paused)
    press(page, "Deutsch")
    expect(page.locator("html")).to_have_attribute("lang", "de")
    expect(page.locator("#title")).to_have_text("Rollende Räder")
    expect(page.locator("#notice")).to_have_text("Die Maschine macht gerade Pause.")

    pick(page, "epi 1/1")
    page.tap(".shortcut.ball")
    expect_sentence(page, "darum hat die Kurve eine fast gerade Seite.")
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuetext", "0,50 Radradien, auf dem BALL-Kreis")
    pick_another(page, "hypo 5/1")
    page.tap(".shortcut.ball")
    expect_sentence(page, "darum hat die Kurve 5 fast gerade Seiten.")

    keys_of = """async (language) => {
      const keys = (table) => Object.entries(table).map(([k, v]) => [k, typeof v === "object" ? keys(v) : typeof v]);
      return keys((await import(`/static/words-${language}.js`)).default);
    }"""
    assert page.evaluate(keys_of, "de") == page.evaluate(keys_of, "en")


def test_a_hostile_title_stays_text_and_every_screen_is_legible(paused, visit):
    page = visit(paused, size=PHONE)
    expect(page.get_by_role("heading")).to_have_text(HOSTILE)
    expect(page).to_have_title(HOSTILE)
    expect(page.locator("#title *")).to_have_count(0)
    assert blemishes(page) == {}

    for touch, screen in [
        ("button[lang=de]", "#attract"),
        ("#start", "#gears"),
        ("[data-gear='epi 7/2']", "#legend li"),
        ("#draw", "#queue li"),
    ]:
        page.tap(touch)
        expect(page.locator(screen)).to_be_visible()
        assert blemishes(page) == {}, screen


def test_with_reduced_motion_the_wheel_stands_until_asked(paused, visit):
    def moves(picture):
        before = page.inner_html(picture)
        page.clock.run_for(300)
        return page.inner_html(picture) != before

    page = visit(paused, motion="reduce", clock=True)
    expect(page.locator("#start")).to_be_visible()
    assert not moves("#attract-picture")
    pick(page, "hypo 5/1")
    expect(page.locator("#why[aria-busy=false]")).to_be_visible()
    assert not moves("#stage")
    expect(page.locator(".shield")).to_have_count(0)  # which is unseen, but timed by an animation
    assert page.evaluate("document.getAnimations().length") == 0

    press(page, "Roll the wheel")
    assert moves("#stage")


def test_the_shared_screen_forgets_an_idle_visitor(paused, visit):
    page = visit(paused, clock=True)
    press(page, "Deutsch")
    pick(page, "hypo 5/1")
    page.clock.fast_forward(IDLE_S * 700)
    page.tap("#draw")
    expect(page.locator("#qr")).to_be_visible()
    page.clock.fast_forward(IDLE_S * 700)
    assert page.is_visible("#qr")  # the touch began the wait anew

    page.clock.fast_forward(IDLE_S * 700)
    expect(page.get_by_role("button", name="Touch to begin")).to_be_focused()
    page.tap("#peek")
    expect(page.locator("#queue li")).to_have_count(1)
    expect(page.locator("#ticket")).to_be_hidden()
    expect(page.locator("#qr")).to_be_hidden()
    assert page.evaluate("localStorage.length") == 0


def test_a_phone_keeps_its_ticket_through_idleness_and_a_reload(paused, visit):
    page = visit(paused, size=PHONE, clock=True, locale="de-AT")
    pick(page, "hypo 5/1")
    page.tap("#draw")
    expect(page.locator("#watch-title")).to_have_text("Du bist als Nächstes dran")
    page.clock.fast_forward(IDLE_S * 2000)
    assert page.is_visible("#ticket")

    page.reload()
    expect(page.locator("#watch-title")).to_have_text("Du bist als Nächstes dran")
    assert "<svg" in paused.client.get(page.get_attribute("#save", "href")).text
    paused.operate("cancel", number=int(page.inner_text("#ticket-number")))
    expect(page.locator("#watch-title")).to_have_text("Deine Zeichnung wurde abgebrochen")


def test_a_full_queue_is_said_until_there_is_room(paused, visit):
    page = visit(paused)
    pick(page, "hypo 5/1")
    numbers = [paused.queue("epi 1/1 cusp")["number"] for _ in range(3)]
    expect(page.locator("#refusal")).to_contain_text("The queue is full")
    expect(page.locator("#draw")).to_be_disabled()
    assert blemishes(page) == {}

    paused.operate("cancel", number=numbers[0])
    page.tap("#draw")
    expect(page.locator("#watch-title")).to_have_text("You are 3rd in the queue")


def test_the_page_tells_of_limits_and_outlives_its_server(visit, tmp_path):
    with exhibiting(tmp_path, 'gears = ["epi 7/2"]\npen_speed_mm_s = 20\nlongest_s = 40') as kiosk:
        page = visit(kiosk, provokes="net::ERR_|404")
        pick(page, "epi 7/2")
        page.tap(".shortcut.centre")
        expect(page.locator("#refusal")).to_contain_text("This curve would take too long.")
        expect(page.locator("#draw")).to_be_disabled()
        page.tap(".shortcut.ball")
        expect(page.locator("#draw")).to_contain_text(re.compile(r"takes about \d+.seconds"))

    expect(page.locator("#notice")).to_contain_text("The connection is lost.")
    page.tap("#draw")
    expect(page.locator("#refusal")).to_contain_text("The machine did not answer.")

    today, tomorrow, opening = (date.today() + timedelta(days) for days in range(3))
    exhibit = f'title = "After hours"\ngears = ["epi 1/1"]\n[hours]\ndaily = "9-17"\nclosed = [{today}, {tomorrow}]'
    with exhibiting(tmp_path, exhibit, port=kiosk.client.base_url.port):
        expect(page.locator("#title")).to_have_text("After hours")
        expect(page.locator("#notice")).to_contain_text(f"The machine is closed until 09:00 on {opening:%A}")
        pick(page, "epi 1/1")
        expect(page.locator("#refusal")).to_contain_text("takes no drawings")
        page.close()


def test_the_operators_day(visit, tmp_path):
    """The board is behind a serial port here, so the exhibit treats it as real, and it can be unplugged."""

    def expect_status(words):
        expect(page.locator("#status")).to_have_text(words)

    def expect_queue(*numbers):
        expect(page.locator("#queue b")).to_have_text([f"No. {number}" for number in numbers])

    def pen_on_screen_is_at(current):
        tip = points_of(page.get_attribute("#sheet .ink.live", "d") or "0 0")[-1]
        return abs(tip - 4 * np.exp(1j * current["t"]) - current["pen_r"] * np.exp(-4j * current["t"])) < 1e-3

    # The first drawing takes minutes, so it is still under way however slowly this test runs.
    exhibit = 'gears = ["hypo 5/1"]\npen_speed_mm_s = 3\nlongest_s = 3600\nsheet = { columns = 1, rows = 1 }'
    with (
        running_board(link := tmp_path / "plotter", speed=4) as board,
        exhibiting(tmp_path, exhibit, "--port", str(link), "--machine", "reference") as kiosk,
    ):
        page = visit(kiosk, provokes="401|409")
        page.get_by_role("link", name="For staff").tap()
        tap_pin(page, "1")
        expect(page.locator("#pin-error")).to_have_text("That PIN is wrong.")
        assert blemishes(page) == {}
        tap_pin(page, kiosk.pin)

        # A board that has just been switched on does not know where it is, nor the exhibit what is on its sheet.
        expect(page.locator("#advice")).to_contain_text("does not know where its pen is")
        assert blemishes(page) == {}
        press(page, "Place the pen")
        press(page, "Go back")
        assert kiosk.operator_state()["needs_origin"]
        kiosk.operate("resume", at_origin=True)
        expect_status("Waiting for paper")
        expect(page.locator("#room")).to_contain_text("does not know whether the sheet is blank")
        first, second, third = (kiosk.queue(f"hypo 5/1 {pen}")["number"] for pen in ("centre", "cusp", "ball"))
        press(page, f"Move No.\u00a0{third} up")
        expect_queue(first, third, second)
        press(page, "New sheet loaded")
        press(page, "Yes, it is blank")

        # The pen on the screen follows the pen on the machine, and stands when that does.
        wait_until(lambda: (current := kiosk.state()["current"]) and abs(current["t"] - current["t_start"]) > 0.01)
        expect(page.locator("#home")).to_be_disabled()
        press(page, "New sheet loaded")
        press(page, "Yes, it is blank")
        expect(page.locator("#refusal")).to_contain_text("Let it finish, or cancel it.")
        press(page, "Pause")
        expect_status("Paused")
        wait_until(lambda: kiosk.operator_state()["ink_mm"])
        wait_until(lambda: pen_on_screen_is_at(kiosk.state()["current"]))

        press(page, f"Cancel No.\u00a0{second}")
        press(page, "Yes, cancel it")
        expect_queue(first, third)
        press(page, "Home")
        with page.expect_response("**/api/operator/home") as answer:
            press(page, "Yes, go home")
        assert answer.value.ok
        wait_until(lambda: not kiosk.operator_state()["homing"])
        press(page, "Change pen")
        expect_status("Waiting for the new pen")
        press(page, "New pen is in")
        expect_status("Drawing")
        assert kiosk.operator_state()["pen_ink_mm"] < kiosk.operator_state()["ink_mm"]

        board.must_stop = True
        press(page, "Deutsch")
        expect_status("Störung")
        expect(page.locator("#advice")).to_contain_text("USB-Kabel")
        expect(page.locator("#ink")).to_have_text(re.compile(r"\d,\d m"))
        assert blemishes(page) == {}
        page.close()


def test_an_idle_operator_is_logged_out(paused, visit):
    page = visit(paused, "/operator", clock=True)
    type_pin(page, paused.pin)
    expect_logout(page, paused, lambda: page.clock.fast_forward("02:01"))


def test_a_second_tap_does_not_press_what_the_next_screen_has_there(paused, visit):
    page = visit(paused)
    pick(page, "hypo 5/1")
    box = page.locator("#draw").bounding_box()
    place = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
    page.evaluate(  # looked at in the very moment of the change, so that the computer's speed does not matter
        """place => new MutationObserver(() => (window.under ??= document.elementFromPoint(...place).className))
            .observe(document.body, { attributeFilter: ["data-screen"] })""",
        place,
    )
    page.tap("#draw")
    expect(page.locator("#watch")).to_be_visible()
    assert page.evaluate("window.under") == "shield"
    page.tap("#again")
    expect(page.locator("#gears")).to_be_visible()
