"""What visitors are promised, and the tickets that they keep, in Chromium."""

import re

import pytest
from playwright.sync_api import expect

from tests.kiosk.browsing import IDLE_S, PHONE, SMALL_DISPLAY, blemishes, is_in_sight, pick, press
from tests.kiosk.sheets import BALL, CUSP, finish, stop_in_a_stroke

pytestmark = pytest.mark.sampled(0)

GEAR, PHONE_ON_ITS_SIDE = "hypo 4/1", (667, 375)


def expect_text(page, selector, words):
    expect(page.locator(selector)).to_contain_text(words)


def expect_screen(page, name):
    expect(page.locator("body")).to_have_attribute("data-screen", name)


def order(page, gear=GEAR):
    """Orders from the attract screen or the watch screen, and returns the ticket's number."""
    expect(page.locator("#start:visible, #again:visible")).to_be_visible()
    page.tap("#start:visible, #again:visible")
    page.tap(f"[data-gear='{gear}']")
    page.tap("#draw")
    expect_screen(page, "watch")
    return int(page.inner_text("#ticket-number"))


@pytest.mark.parametrize(("size", "language"), [(SMALL_DISPLAY, "de"), (PHONE, "en"), (PHONE_ON_ITS_SIDE, "de")])
def test_the_wait_knows_of_closing_a_pause_and_the_sheet_before_the_order(kiosk_with, site_of, visit, size, language):
    def expect_words(selector, **words):
        expect_text(page, selector, words[language])
        assert blemishes(page) == {}
        assert is_in_sight(page, selector)

    kiosk = kiosk_with(hours={"daily": "10:00-10:01"}, language=language, pen_speed_mm_s=5, visitors={"queue": 3})
    page = visit(site_of(kiosk), size=size, locale=language)
    pick(page, GEAR)
    expect(page.locator("#draw-time")).to_be_visible()
    expect(page.locator("#outlook")).to_be_empty()

    kiosk.run_for(57 - kiosk.board.now_s)
    kiosk.submit(BALL)
    opening = {
        "en": "the opening at 10:00 on Wednesday, January 2",
        "de": "Öffnung am Mittwoch, 2. Januar, um 10:00 Uhr",
    }
    expect_words("#outlook", **opening)
    kiosk.controls.pause()
    kiosk.submit(CUSP)
    expect_words(
        "#outlook", en="the end of the pause, a new sheet, and the opening", de="Pause, ein neues Blatt und die"
    )
    page.tap("#draw")
    expect_words("#watch-detail", **opening)

    page.tap("#again")
    page.tap(f"[data-gear='{GEAR}']")
    expect_words("#refusal", en="is full, and waits for the end of the pause.", de="voll und wartet auf das Ende der")
    kiosk.run_for(5)
    expect_words(
        "#notice", en="paused for now. The machine is closed until 10:00", de="Pause. Die Maschine zeichnet am"
    )


def test_a_full_queue_on_a_full_sheet_is_not_said_to_pass_soon(kiosk_with, site_of, visit):
    kiosk = kiosk_with(language="de", visitors={"queue": 2})
    for _ in range(2):
        finish(kiosk)
        kiosk.submit(BALL)
        kiosk.submit(CUSP)
    page = visit(site_of(kiosk))
    pick(page, GEAR)
    expect(page.locator("#refusal")).to_have_text("Die Warteschlange ist voll und wartet auf ein neues Blatt.")
    kiosk.take_sheet()
    expect_text(page, "#refusal", "In etwa 1 Sekunde ist wieder Platz.")


def test_a_phone_is_told_its_real_wait_and_keeps_its_design_and_all_its_tickets(kiosk_with, site_of, visit):
    kiosk = kiosk_with(visitors={"screens": []})
    page = visit(site := site_of(kiosk), size=PHONE, clock=True, provokes="429")
    assert [order(page) for _ in range(3)] == [1, 2, 3]
    page.tap("#again")
    page.tap(f"[data-gear='{GEAR}']")
    page.tap(".shortcut.centre")
    page.tap("#draw")
    expect_text(page, "#refusal", "You can order again in 5 minutes.")
    expect(page.locator("#draw")).to_be_disabled()
    assert blemishes(page) == {}
    page.clock.fast_forward("03:30")
    expect_text(page, "#refusal", "in 2 minutes.")
    page.clock.fast_forward("01:31")
    expect(page.locator("#draw")).to_be_enabled()
    page.reload()
    expect(page.locator(".shortcut.centre")).to_have_attribute("aria-pressed", "true")

    kiosk.run_until(lambda: kiosk.status == "paper")
    reopened = visit(site, beside=page)
    page.close()
    expect(reopened.locator("#ticket-number")).to_have_text("3")
    press(reopened, "Yours (3)")
    expect(reopened.locator("#ticket-list li")).to_have_text(["No. 3 waiting", "No. 2 finished", "No. 1 finished"])
    assert blemishes(reopened) == {}
    reopened.tap("#ticket-1")
    with reopened.expect_download() as download:
        reopened.tap("#save")
    assert (download.value.suggested_filename, "<svg" in download.value.path().read_text()) == ("trochplot-1.svg", True)


def test_a_ticket_of_the_first_release_outlasts_the_upgrade(paused, visit):
    job, page = paused.queue("hypo 5/1 ball"), visit(paused, size=PHONE)
    expect_screen(page, "attract")
    page.evaluate("job => { sessionStorage.setItem('trochplot-ticket', JSON.stringify(job)) }", job)
    page.evaluate("history.replaceState(null, '')")
    page.reload()
    expect(page.locator("#ticket-number")).to_have_text(str(job["number"]))


def test_the_shared_screen_forgets_the_visitor_but_leads_back_to_their_code(paused, visit):
    page, numbers = visit(paused, clock=True), []
    for leave in lambda: page.clock.fast_forward(IDLE_S * 1001), lambda: page.tap("#back"):
        press(page, "Deutsch")
        numbers.append(order(page, "hypo 5/1"))
        code = page.get_attribute("#qr", "src")
        leave()
        expect(page.locator("#start")).to_have_text("Touch to begin")
        page.tap("#peek")
        expect(page.locator("#ticket")).to_be_hidden()
        page.tap("#back")

    page.reload()
    press(page, "Find yours")
    expect(page.locator("#ticket-list b")).to_have_text([f"No. {number}" for number in numbers[::-1]])
    assert blemishes(page) == {}
    page.tap(f"#ticket-{numbers[1]}")
    expect(page.locator("#qr")).to_have_attribute("src", code)
    assert blemishes(page) == {}

    paused.operate("cancel", number=numbers[0])
    press(page, "Find yours")
    expect_text(page, "#ticket-list", "cancelled")
    page.clock.fast_forward("31:00")
    paused.queue("hypo 5/1 ball")
    press(page, "Find yours")
    expect(page.locator("#ticket-list b")).to_have_text([f"No. {numbers[1]}"])


@pytest.mark.parametrize("then", ["tries again", "waits", "reloads"])
def test_an_order_whose_answer_is_lost_is_queued_once(paused, visit, then):
    def lose_answer(route):
        route.fetch()
        route.abort()

    page = visit(paused, size=PHONE, provokes="net::ERR_")
    page.route("**/api/jobs", lose_answer, times=1)
    page.route("**/api/jobs/*", lambda route: route.abort())
    pick(page, "hypo 5/1")
    page.tap("#draw")
    expect_text(page, "#refusal", "did not answer")
    if then == "tries again":
        page.tap("#draw")
    else:
        page.unroute("**/api/jobs/*")
        if then == "reloads":
            page.reload()
    expect_screen(page, "watch")
    assert [one["number"] for one in paused.state()["queue"]] == [int(page.inner_text("#ticket-number"))]


def test_an_order_that_arrives_late_gets_its_ticket_and_keeps_it_with_no_storage(paused, visit):
    page, held = visit(paused, size=PHONE, provokes="net::ERR_|404"), []
    page.add_init_script("Storage.prototype.setItem = () => { throw new Error('switched off'); }")
    page.reload()
    page.route("**/api/jobs", lambda route: held.append(route.request.post_data_json) or route.abort())
    pick(page, "hypo 5/1")
    with page.expect_response("**/api/jobs/*") as answer:
        page.tap("#draw")
    assert answer.value.status == 404
    number = paused.client.post("/api/jobs", json=held[0]).json()["number"]
    expect(page.locator("#ticket-number")).to_have_text(str(number))
    page.reload()
    expect(page.locator("#ticket-number")).to_have_text(str(number))


def test_a_phones_back_button_stays_in_the_exhibit(paused, visit):
    page = visit(paused, size=PHONE)
    pick(page, "hypo 5/1")
    page.tap(".shortcut.centre")
    page.tap("#back")
    expect_screen(page, "gears")
    page.go_forward()
    expect(page.locator(".shortcut.centre")).to_have_attribute("aria-pressed", "true")
    page.tap("#draw")
    expect_screen(page, "watch")
    for screen in "gears", "attract":
        page.go_back()
        expect_screen(page, screen)


def test_the_pen_is_not_said_to_wait_as_a_drawing_ends(kiosk_with, site_of, visit):
    kiosk = kiosk_with(sheet={"paper": "40x40", "columns": 1, "rows": 1})
    page = visit(site_of(kiosk))
    order(page)
    stop_in_a_stroke(kiosk, "pause")  # which orders one more, so that the exhibit ends by waiting for paper
    expect(page.locator("#watch-detail")).to_have_text("The pen is waiting for now.")
    kiosk.controls.resume()
    expect_text(page, "#watch-detail", "to go")
    page.evaluate("""() => {
      const detail = document.getElementById("watch-detail");
      window.said = [];
      new MutationObserver(() => said.push(detail.textContent)).observe(detail, { childList: true });
    }""")
    kiosk.run_until(lambda: kiosk.status == "paper")
    expect(page.locator("#watch-title")).to_have_text("Your drawing is finished")
    assert not re.search("waiting", " ".join(page.evaluate("said")))


@pytest.mark.parametrize("language", ["en", "de"])
@pytest.mark.parametrize("size", [PHONE_ON_ITS_SIDE, SMALL_DISPLAY, (320, 568), (1920, 1080)])
def test_every_screen_fits_with_a_ticket_in_its_header(paused, visit, size, language):
    page = visit(paused, size=size)
    page.tap(f"button[lang={language}]")
    for _ in range(2):
        order(page, "epi 7/2")
    for touch, shown in [
        ("#again", "#gears"),
        ("[data-gear='epi 7/2']", "#legend li"),
        ("#my-drawing", "#tickets"),
        ("#ticket-list button", "#watch"),
        ("#back", "#attract"),
    ]:
        page.tap(touch)
        expect(page.locator(shown)).to_be_visible()
        assert (blemishes(page), is_in_sight(page, ".languages")) == ({}, True), shown


def test_crossings_are_marked_far_wider_than_the_line(paused, visit):
    page = visit(paused)
    pick(page, "hypo 5/1")
    page.keyboard.press("End")
    expect_text(page, "#legend", "15 crossings")
    radius_r = float(re.search(r"a([\d.]+)", page.get_attribute("#stage .mark.crossings", "d"))[1])
    line_r = page.locator("#stage .curve").evaluate(
        "path => parseFloat(getComputedStyle(path).strokeWidth.match(/[\\d.]+/))"
    )
    assert 2 * radius_r > 8 * line_r
    assert blemishes(page) == {}


def test_the_picture_behind_the_code_opens_on_white_paper_with_no_error(paused, visit):
    page = visit(paused, f"/api/jobs/{paused.queue('hypo 5/1 ball')['id']}/drawing.svg", size=PHONE)
    assert page.evaluate("getComputedStyle(document.documentElement).backgroundColor") == "rgb(255, 255, 255)"
    assert page.evaluate("fetch('/favicon.ico').then((answer) => answer.ok)")
