"""Staff run the exhibit through its page alone, in Chromium."""

import os
import re
import signal
import sys
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from playwright.sync_api import expect

from bench.harness.exhibit_ink import inspect
from bench.harness.running import wait_until
from tests.kiosk.browsing import (
    PHONE,
    SMALL_DISPLAY,
    blemishes,
    exhibiting,
    is_in_sight,
    on_screen,
    press,
    switched_on,
    type_pin,
)
from tests.kiosk.sheets import BALL, CUSP, finish, found_on, is_drawn_once, stands_still, stop_in_a_stroke
from tests.kiosk.staff import dots_and_lines, height_mm, steps_for, way_to_aim
from trochplot.core.errors import Code
from trochplot.machine.catalogue import load_machine
from trochplot.sim.protocol_sim import board_for

pytestmark = pytest.mark.sampled(0)

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs pseudo-terminals and process groups")
DEVELOPERS_WORDS = re.compile(r"Z0|auto_resume|origin|/tmp|/dev|\bport\b|trochplot|undefined|null")


@pytest.fixture
def console(visit):
    def log_in(kiosk, **options):
        type_pin(page := visit(kiosk, "/operator", **options), kiosk.pin)
        return page

    return log_in


def expect_text(page, selector, words):
    expect(page.locator(selector)).to_contain_text(words)


def check_screen(page):
    assert blemishes(page) == {}
    assert not DEVELOPERS_WORDS.search(page.inner_text("main"))


def command(page, selector):
    """Presses a button, and waits for the server's answer."""
    with page.expect_response(lambda answer: answer.request.method == "POST") as answer:
        page.tap(selector)
    assert answer.value.ok


def place_pen(page, machine, carriage):
    """Follows the guide as a person would, who sees the page and the machine."""

    def move(selector, step=None):
        size = step and page.locator("#step-sizes button").nth([0.1, 1, 10, 50].index(abs(step)))
        if size and size.get_attribute("aria-pressed") == "false":
            size.tap()
        command(page, selector)
        page.wait_for_function("() => document.getElementById('guide-next').ariaDisabled === 'false'")

    def mark_mm():
        """Where the picture has its mark, read off the screen."""
        paper, (x, y) = page.locator("#guide-sheet .paper").bounding_box(), on_screen(page.locator(".aim"))
        return complex(x - paper["x"], paper["y"] + paper["height"] - y) * machine.paper.size_mm[0] / paper["width"]

    def look():
        check_screen(page)
        assert is_in_sight(page, "#guide-next")
        assert is_in_sight(page, ".aim circle")

    page.tap("#resume")
    look()
    is_rig = page.locator("#ways.joints").is_visible()
    guide = {"aim": "marks" if is_rig else "corner", "mark": {"x_mm": mark_mm().real, "y_mm": mark_mm().imag}}
    for n, distance in enumerate(way_to_aim(machine, carriage, guide)):
        for step in steps_for(distance):
            side = ("left", "right") if is_rig or n == 0 else ("down", "up")
            move(f"#ways .{side[int(step > 0)]} >> nth={n * is_rig}", step)
    move("#guide-next")
    if page.is_visible("#lower"):
        look()
        while (gap_mm := height_mm(machine, carriage)) > 0.05:
            move("#lower", 1 if gap_mm >= 1 else 0.1)
        move("#guide-next")
    look()
    assert np.abs(carriage.ink().strokes[-1] - mark_mm()).max() < 0.3
    command(page, "#guide-next")
    expect(page.locator("#console")).to_be_visible()


@on_linux
@pytest.mark.parametrize(
    ("name", "language", "size"),
    [("reference", "en", SMALL_DISPLAY), ("grbl-servo", "de", PHONE), ("polar", "de", SMALL_DISPLAY)],
)
def test_a_board_that_is_switched_off_in_a_drawing_is_recovered_through_the_page(
    console, tmp_path, name, language, size
):
    exhibit = (
        f'language = "{language}"\ngears = "hypo 5/2"\npen_speed_mm_s = 20\nsheet = {{ paper = "100x50", rows = 1 }}'
    )
    machine = load_machine(name).with_value("paper.size_mm", (100, 50))
    carriage, link = (board := board_for(machine)).carriage, tmp_path / "plotter"
    with exhibiting(tmp_path, exhibit, "--port", str(link), "--machine", name) as kiosk:
        page = console(kiosk, size=size)
        absent = {"en": "is not connected", "de": "ist nicht verbunden"}[language]
        expect_text(page, "#advice", absent)
        with switched_on(board, link):
            expect(page.locator("#resume")).to_be_enabled()
            check_screen(page)
            place_pen(page, machine, carriage)
            page.tap("#new-sheet")
            page.tap("#yes")
            for pen in "cusp", "ball":
                kiosk.queue(f"hypo 5/2 {pen}")
            wait_until(lambda: (current := kiosk.state()["current"]) and abs(current["t"] - current["t_start"]) > 1.5)
        expect_text(page, "#advice", absent)
        check_screen(page)
        with switched_on(board, link):
            expect(page.locator("#resume")).to_be_enabled()
            assert absent not in page.inner_text("main")
            place_pen(page, machine, carriage)
            expect(page.locator("#drawings-today")).to_have_text("2")
            slots = kiosk.state()["sheet"]["slots"]
        page.close()

    ink = carriage.ink()
    lines = replace(ink, layers=(replace(ink.layers[0], strokes=tuple(dots_and_lines(ink)[1])),))
    first, second = inspect(lines, slots, np.inf)
    assert (first.strokes, second.strokes) == (2, 1)
    assert max(first.stray_mm, first.missing_mm, second.stray_mm, second.missing_mm) < 0.2


def test_every_fault_has_plain_words_in_both_languages_and_goes_when_it_is_over(kiosk_with, site_of, console):
    kiosk = kiosk_with()
    page, said = console(site_of(kiosk), size=(667, 375)), {}
    for code in *get_args(Code), "a later one":
        kiosk.store.update_state(needs="plotter", fault="auto_resume is off at /dev/x", fault_code=code)
        with page.expect_response(lambda answer, code=code: answer.json().get("fault", {"code": 0})["code"] == code):
            pass
        for language in "en", "de":
            page.dispatch_event(f"button[lang={language}]", "click")
            said[code, language] = page.inner_text("#advice")
    assert not DEVELOPERS_WORDS.search(" ".join(said.values()))
    assert len(set(said.values())) == 2 * 17  # 16 have words of their own, and the rest share one sentence
    assert not any(re.search(r"\b(the|is)\b", text) for (_, language), text in said.items() if language == "de")
    check_screen(page)

    kiosk.cable.is_unplugged = True
    kiosk.run_for(15)
    expect_text(page, "#advice", "abgerissen")
    kiosk.cable.is_unplugged = False
    kiosk.run_for(5)
    expect(page.locator("#advice")).to_have_text(
        "Die Maschine ist bereit. Wenn alles frei ist, drücken Sie „Fortsetzen“."
    )


def test_a_drawing_that_is_paused_over_closing_time_can_be_finished(kiosk_with, site_of, console):
    kiosk = kiosk_with(hours={"daily": "10:00-10:01"}, playlist={"curves": BALL, "keep_free": 0})
    stop_in_a_stroke(kiosk, "pause")
    kiosk.submit(BALL)
    kiosk.run_for(70)
    page = console(site_of(kiosk), provokes="409")
    expect_text(page, "#besides", "outside the opening hours")
    expect_text(page, "#room", "The playlist rests")
    press(page, "New sheet loaded")
    press(page, "Yes, it is blank")
    expect_text(page, "#refusal", "Go on with it first")
    check_screen(page)

    command(page, "#resume")
    kiosk.run_for(30)
    expect(page.locator("#status")).to_have_text("Closed")
    expect(page.locator("#refusal")).to_be_empty()
    first, second = found_on(kiosk)
    assert (is_drawn_once(first), second.ink_mm) == (True, 0)


def test_a_change_of_pen_can_be_taken_back_and_holds_show_during_a_fault(kiosk_with, site_of, console):
    kiosk = kiosk_with(auto_resume=True)
    kiosk.submit(BALL)
    finish(kiosk)
    page, ink_mm = console(site_of(kiosk)), kiosk.store.state().pen_ink_mm
    for before in "Ready", "Paused":
        press(page, "Change pen")
        expect(page.locator("#status")).to_have_text("Waiting for the new pen")
        check_screen(page)
        press(page, "Keep this pen")
        expect(page.locator("#status")).to_have_text(before)
        if before == "Ready":
            command(page, "#pause")
    assert kiosk.store.state().pen_ink_mm == ink_mm > 0
    command(page, "#resume")

    kiosk.cable.is_unplugged = True
    kiosk.run_for(15)
    expect(page.locator("#status")).to_have_text("Fault")
    for hold, shown, undo in ("Pause", "also paused", "End the pause"), ("Change pen", "new pen", "Keep this pen"):
        press(page, hold)
        expect_text(page, "#besides", shown)
        check_screen(page)
        press(page, undo)
        expect(page.locator("#besides")).to_be_empty()
    kiosk.cable.is_unplugged = False
    kiosk.run_until(lambda: kiosk.status == "idle")
    assert kiosk.store.state().pen_ink_mm == ink_mm


@pytest.mark.parametrize("size", [SMALL_DISPLAY, (667, 375)])
def test_the_queue_is_in_sight_and_a_double_tap_moves_a_drawing_once(kiosk_with, site_of, console, size):
    kiosk = kiosk_with(language="de")
    for _ in range(4):
        kiosk.submit(BALL)
    page = console(site_of(kiosk), size=size, locale="en-GB")
    expect(page.locator("#status")).to_have_text("Bereit")
    assert all(is_in_sight(page, selector) for selector in ("#cancel-3", "#home"))
    check_screen(page)

    box = page.locator("#up-3").bounding_box()
    place = [box["x"] + box["width"] / 2, box["y"] + box["height"] / 2]
    page.evaluate(  # looked at in the very moment of the change, so that the computer's speed does not matter
        """place => new MutationObserver(() => (window.under ??= document.elementFromPoint(...place).className))
            .observe(document.getElementById("queue"), { childList: true })""",
        place,
    )
    page.tap("#up-3")
    expect(page.locator("#queue b")).to_have_text([f"Nr. {number}" for number in (1, 3, 2, 4)])
    assert page.evaluate("window.under") == "shield"


def test_closing_time_does_not_hide_a_full_sheet(kiosk_with, site_of, console):
    kiosk = kiosk_with(hours={"daily": "10:00-10:01"})
    for words in BALL, CUSP:
        kiosk.submit(words)
    finish(kiosk)
    assert stands_still(kiosk, 60)
    page = console(site_of(kiosk), size=(1280, 800))
    expect(page.locator("#status")).to_have_text("Closed")
    expect_text(page, "#besides", "needs a blank sheet")
    expect(page.locator("#new-sheet")).to_have_class(re.compile("primary"))
    check_screen(page)


@on_linux
def test_the_ink_of_a_killed_drawing_is_counted_and_shown_with_no_plotter_and_a_new_layout_is_told(console, tmp_path):
    exhibit = 'gears = "hypo 5/2"\npen_speed_mm_s = 20\nsheet = { paper = "100x50", rows = 1 }'
    board = board_for(load_machine("reference").with_value("paper.size_mm", (100, 50)))
    words = "--port", str(link := tmp_path / "plotter"), "--machine", "reference"
    with switched_on(board, link, speed=2), exhibiting(tmp_path, exhibit, *words) as kiosk:
        kiosk.make_ready()
        kiosk.queue("hypo 5/2 cusp")
        wait_until(lambda: (current := kiosk.state()["current"]) and current["progress"] > 0.6)
        os.killpg(kiosk.process.pid, signal.SIGKILL)
    pin, drawn_mm = kiosk.pin, board.carriage.ink().length_mm

    with exhibiting(tmp_path, exhibit, *words) as kiosk:
        page = console(replace(kiosk, pin=pin))
        kiosk.log_in(pin)
        state = kiosk.operator_state()
        assert 0.7 * drawn_mm < state["ink_mm"] == state["pen_ink_mm"] <= drawn_mm + 1  # the board drew on a little
        expect(page.locator("#sheet .ink.live")).to_have_attribute("d", re.compile("^M"))
        page.close()

    with exhibiting(tmp_path, exhibit.replace("rows = 1", "rows = 2"), *words) as kiosk:
        page = console(replace(kiosk, pin=pin))
        expect_text(page, "#besides", "No. 1 was half drawn and cannot be finished")
        check_screen(page)
        page.close()
    assert "Drawing 1 was half drawn" in (tmp_path / "home/kiosk/plotter.log").read_text()


def test_a_drawing_that_is_cancelled_after_a_kill_keeps_its_ink(kiosk_with, site_of, console):
    kiosk = kiosk_with(gears=["hypo 5/2"])
    stop_in_a_stroke(kiosk, "killed host", "hypo 5/2 cusp")
    kiosk.run_for(6)
    page = console(site_of(kiosk))
    press(page, "Cancel No.\u00a01")
    press(page, "Yes, cancel it")
    expect(page.locator("#queue li")).to_have_count(0)
    drawn_mm, state = found_on(kiosk)[0].ink_mm, kiosk.store.state()
    assert (state.ink_mm, state.pen_ink_mm) == pytest.approx((drawn_mm, drawn_mm), abs=4)
    shown = page.locator("#sheet svg:first-child .ink")
    shown_mm = shown.evaluate("path => path.getTotalLength() * path.transform.baseVal.consolidate().matrix.a")
    assert shown_mm == pytest.approx(drawn_mm, abs=1)
    check_screen(page)


def test_a_shared_tablet_is_still_shared_after_staff_have_used_it(paused, visit):
    page = visit(paused, "/?screen=shared", size=PHONE)
    page.tap("#operator-link")
    press(page, "To the exhibit")
    expect(page).to_have_url(f"{paused.url}/?screen=shared")


def test_stop_in_the_guide_leaves_no_pause_and_a_pause_does_not_hide_the_guide(kiosk_with, site_of, console):
    (kiosk := kiosk_with("polar", is_ready=False)).turn()
    page = console(site_of(kiosk))
    press(page, "Place the pen")
    press(page, "Table: forwards")
    with page.expect_response("**/release"):
        press(page, "Stop")
    assert (kiosk.store.state().guide_request, kiosk.store.state().hold) == ("", "")
    check_screen(page)
    press(page, "Go back")
    press(page, "Pause")
    expect(page.locator("#controls .button").filter(has_text=re.compile("End the pause|Place the pen"))).to_have_count(
        2
    )
    check_screen(page)
