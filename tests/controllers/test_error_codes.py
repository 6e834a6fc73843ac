"""Each fault of a board has a code, by which a front can word it in another language."""

import pytest

from bench.harness.cable import Fault
from tests.controllers.lying import Liar, replacing
from tests.support import on_progress
from trochplot.core.errors import MachineError

ALL = "reference", "marlin", "axidraw", "reference-native"


def midway(action):
    """Provokes a fault by doing something to the board once it draws."""

    def provoke(liar):
        actions = [action]
        on_progress(liar.connection, lambda drawn_s: drawn_s > 0.1 and actions and actions.pop()(liar))

    return provoke


def lying(pattern, text):
    return lambda liar: setattr(liar, "lie", replacing(pattern, text))


def striking(kind):
    return lambda liar: liar.cable.add(Fault(liar.board.now_s, kind))


def falling_silent(liar):
    liar.board.read = liar.board.output.clear


def cutting_motor_power(liar):
    liar.board.motor_power = False


def missing_the_switch(liar):
    write = liar.board.write
    liar.board.write = lambda data: liar.board.output.extend(b"ALARM:9\r\n") if b"$H" in data else write(data)


FAULTS = [
    *((name, falling_silent, "no-answer", "; check the port") for name in ALL),
    *((name, midway(falling_silent), "no-answer", "silent") for name in ALL),
    *((name, lying(rb".+", b"\xfe\xfd"), "garbled", "The board sent") for name in ("reference", "marlin", "axidraw")),
    ("reference", midway(lying(rb"^ok", b"error:2")), "garbled", "refused the line"),
    ("axidraw", midway(lying(rb"OK", b"KO")), "garbled", "answered"),
    ("reference", lying(rb"Grbl .*", b"echo:Marlin 2.1"), "wrong-firmware", "runs Marlin"),
    ("axidraw", lying(rb"Version [0-9.]+", b"Version 2.5.0"), "wrong-firmware", "or later; update it."),
    ("grbl-servo", lying(rb"\$32=0", b"$32=1"), "board-settings", "during travel; send it $32=0."),
    ("reference", lying(rb"\$110=.*", b"$110=0"), "board-settings", "cannot move; set it on the board."),
    ("reference", lying(rb"<Idle", b"<Jog"), "board-busy", "(Jog); let it finish, or reset it."),
    *((name, midway(striking("alarm")), "alarm", "The board") for name in ("reference", "marlin")),
    *((name, midway(striking("reset")), "restarted", "restarted") for name in ALL if name != "axidraw"),
    ("axidraw", cutting_motor_power, "no-power", "no power; plug in"),
    ("axidraw+3", midway(cutting_motor_power), "no-power", "lost their power; check"),
    ("reference", midway(lying(rb"MPos:[^,]*", b"MPos:5")), "off-path", "a command; check the cable. The pen"),
    ("reference+homing", missing_the_switch, "homing-failed", "(ALARM:9). Nothing was drawn."),
    ("reference", lying(rb"MPos:[^,]*", b"MPos:99999"), "position-lost", "outside the machine; reset it"),
]


@pytest.mark.parametrize(("name", "provoke", "code", "words"), FAULTS)
def test_a_fault_has_its_code_even_after_the_halt_has_added_to_its_message(name, provoke, code, words):
    provoke(liar := Liar(name))
    with pytest.raises(MachineError) as failure:
        liar.draw()
    assert words in str(failure.value)
    assert failure.value.code == code
