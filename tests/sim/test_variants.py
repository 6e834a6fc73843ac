import json
import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import DATA, altered
from trochplot.sim.grbl.board import GrblBoard

# Recorded from each firmware, set up as its profile: the AVR ones on an emulated Uno, the others as host builds.
# A step is what was sent (null for a power cycle), the seconds waited, and all that came back. In the servo
# transcripts it also has the pulse on D11 in ticks of 64 µs, or null where there was no signal.
TRANSCRIPTS = json.loads((DATA / "grbl-variant-transcripts.json").read_text())
PROFILES = {
    "stock": "grbl-z",
    "legacy": "grbl-legacy",
    "legacy-servo": "grbl-legacy-servo",
    "servo": "grbl-servo",
    "z-servo": "grbl-z-servo",
    "drawcore": "idraw",
    "grblhal": "grblhal",
    "fluidnc": "fluidnc",
}
# Where a move is cut short, and so where the carriage ends up, depends on the recorder's timing.
CUT_SHORT = re.compile(r"stop|braking|in motion|during a hold")
TIMED = re.compile(r"(?<=Pos:)[\d.]+|(?<=FS:)1[12]\d\d(?=,0\|WCO)")  # X, and the feed as braking begins
# The ticks for an S value.
PULSES = {"legacy-servo": lambda s: 16 + s * 17 / 90, "servo": lambda s: 8 + s * 31 / 255}


def booted(variant, **changes):
    board = GrblBoard(altered(PROFILES[variant], **changes))
    board.run(2)
    board.read()
    return board


def talk(board, text, wait_s=5):
    if text is None:
        board.power_on()
    else:
        board.write(text.encode("latin-1"))
    board.run(board.now_s + wait_s)
    return board.read().decode("latin-1")


@pytest.mark.parametrize(("variant", "name"), [(v, name) for v in TRANSCRIPTS for name in TRANSCRIPTS[v]])
def test_replies_match_the_real_firmware(variant, name):
    board = booted(variant)
    for sent, wait_s, real, *_ in TRANSCRIPTS[variant][name]:
        simulated = talk(board, sent, wait_s)
        if CUT_SHORT.search(name):
            simulated, real = TIMED.sub("#", simulated), TIMED.sub("#", real)
        if sent is not None:
            assert (sent, simulated) == (sent, real)


@pytest.mark.parametrize("variant", ["legacy-servo", "servo", "z-servo"])
def test_the_servo_follows_the_real_pulse(variant, monkeypatch):
    board, commands = booted(variant), []
    monkeypatch.setattr(board.carriage, "command_servo", lambda value, _: commands.append(value))
    for sent, wait_s, _, ticks in TRANSCRIPTS[variant]["servo"][1:]:
        count = len(commands)
        talk(board, sent, wait_s)
        if ticks is None:
            assert len(commands) == count, sent
        elif variant == "z-servo":
            assert commands[-1] == {17: board.machine.pen.up_value, 32: board.machine.pen.down_value}[ticks], sent
        else:
            assert math.floor(PULSES[variant](commands[-1])) == ticks, sent


@pytest.mark.parametrize(("variant", "stays_down"), [("legacy-servo", False), ("servo", True), ("z-servo", True)])
def test_where_a_clean_stop_leaves_a_servo_pen(variant, stays_down):
    board = booted(variant)
    talk(board, "M3S70\nG1X200F600\n")
    talk(board, "!")
    assert board.carriage.touching
    talk(board, "\x18")
    assert board.carriage.touching == stays_down


def test_a_z_servo_turns_in_mid_move():
    board = booted("z-servo", pen__travel_s=0)
    talk(board, "G1X40Z0.2F600\n")
    (stroke,) = board.carriage.ink().strokes
    assert stroke[-1].real == pytest.approx(20, abs=0.5)


def test_drawcore_tells_its_version_with_no_ok():
    board = booted("drawcore")
    assert talk(board, "v\r") == "DrawCore V2.09\r\n"
    assert talk(board, "\x18") == "\r\nGrbl 1.1h DrawCore V2.09 ['$' for help]\r\n"


@pytest.mark.parametrize(("setting", "x_mm"), [("$384=0", -5), ("$384=1", 0)])
def test_grblhal_stores_g92_unless_told_not_to(setting, x_mm):
    """From its source: the host build keeps no offsets of any kind over a power cycle."""
    board = booted("grblhal")
    talk(board, f"{setting}\nG92X5\n")
    talk(board, None)
    assert f"[G92:{x_mm:.3f}," in talk(board, "$#\n")


def test_what_the_32_bit_boards_say_at_power_on():
    assert talk(booted("grblhal"), None) == ""
    *chatter, banner = talk(booted("fluidnc"), None).splitlines()
    assert "[MSG:INFO: Axis count 3]" in chatter
    assert banner.startswith("Grbl 4.0 [FluidNC")


@pytest.mark.parametrize("variant", PROFILES)
def test_the_banner_can_be_turned_off(variant):
    board = booted(variant)
    board.prints_banner = False
    assert "help" not in talk(board, None) + talk(board, "\x18")
    assert talk(board, "?").startswith("<Idle")


@pytest.mark.parametrize(("variant", "held"), [("stock", 128), ("legacy", 127), ("grblhal", 1023), ("fluidnc", 256)])
def test_what_the_receive_buffer_holds(variant, held):
    board = booted(variant)
    talk(board, "!" + "G21\n" * 300)
    assert board.receiver.lost_bytes == 1200 - held


def test_the_door_byte_of_grbl_09_acts_inside_a_comment():
    assert talk(booted("legacy"), "(me@home)\n") == "[Check Door]\r\n"


def test_errors_in_words_have_their_numbers():
    replies = ["error: Undefined feed rate", "error: Invalid gcode ID:33", "ALARM: Hard limit"]
    assert [booted("legacy").code_in(reply) for reply in replies] == [22, 33, 1]


@pytest.mark.parametrize("variant", PROFILES)
@pytest.mark.parametrize("homes_z", [False, True])
def test_homing_finds_the_origin_from_anywhere(variant, homes_z):
    board = booted(variant, controller__homing=True, controller__homes_z=homes_z)
    board.carriage.put(1234, 567, 89)
    assert board.state == ("Idle" if variant == "drawcore" else "Alarm")  # which has the option L
    assert talk(board, "$H\n", 100).endswith("ok\r\n")
    assert (board.carriage.steps[2] != 89) == homes_z
    talk(board, "G0X0Y0" + "Z0" * homes_z + "\n", 100)
    assert board.carriage.steps == [0, 0, 0 if homes_z else 89]


@pytest.mark.parametrize("variant", ["stock", "drawcore"])
def test_homing_lifts_a_z_pen_whichever_way_is_up(variant):
    board = booted(variant, controller__homing=True, controller__homes_z=True)
    talk(board, f"$X\nG91G0Z{board.machine.pen.down_mm}\n")
    assert board.carriage.touching
    talk(board, "$H\n", 100)
    assert not board.carriage.touching
    assert board.carriage.ink().length_mm == 0


@pytest.mark.parametrize(("before", "length_mm"), [("", math.hypot(299, 219)), ("S20\n", 0.12), ("S20\nG4P1\n", 0)])
def test_homing_drags_a_servo_pen_until_it_is_up(before, length_mm):
    board = booted("servo", controller__homing=True, controller__homes_z=False)
    talk(board, "$X\nM3S70\n")
    talk(board, before + "$H\n", 100)
    assert board.carriage.ink().length_mm == pytest.approx(length_mm, abs=0.05)


WORDS = "G0 G1 G2 G4 G10 G38.2 G55 G91 G92 M0 M2 M3 M5 X1 Y-2 Z.5 Z0 I1 F900 P0 P1 L2 S9 v $ $J= $C $X $H $SLP $N0= $I="
WORDS += " $22=5 $20=1 $30=0 $10= $100 $/ $RST=* 0 - ( ) ; ? ! ~ @ \r \x01 \x0c \x18 \x19 \x84 \x85 \x87 \xb2 \xe9 \xff"


@pytest.mark.parametrize("variant", PROFILES)
@given(st.lists(st.lists(st.sampled_from([*WORDS.split(" "), "0" * 70]), max_size=5).map("".join), max_size=25))
@settings(max_examples=40)
def test_no_input_breaks_them(variant, lines):
    board = booted(variant)
    for line in lines:
        talk(board, line + "\n", 0.02)
    assert "for help]" in "".join(talk(board, "\x18", 1) for _ in range(3))
