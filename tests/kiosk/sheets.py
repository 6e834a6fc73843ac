"""What the tests do at an exhibit on the virtual clock, and how they judge its sheet."""

import numpy as np

from bench.harness.cable import Fault
from bench.harness.exhibit_ink import inspect

BALL, CUSP = "hypo 4/1 ball", "hypo 4/1 cusp"


def found_on(kiosk):
    origin_mm = kiosk.config.machine.pen_at(np.zeros((2, 1)))[0]
    return inspect(kiosk.board.carriage.ink(), kiosk.view.state()["sheet"]["slots"], origin_mm)


def is_drawn_once(found):
    return found.is_whole and found.is_clean and found.ink_mm < found.length_mm + 20 * found.strokes


def finish(kiosk, attended=False):
    def is_over():
        if attended:
            kiosk.resume_if_asked()
        return not (kiosk.store.queue() or kiosk.store.current())

    kiosk.run_until(is_over)


def stop_in_a_stroke(kiosk, kind, words=CUSP, after_s=0.4):
    """Returns the job's number, once the worker has noticed."""
    number, cable, carriage = kiosk.submit(words), kiosk.cable, kiosk.board.carriage
    start_mm = carriage.position_mm

    def read_until_the_pen_is_down(size):
        if carriage.touching and abs(carriage.position_mm - start_mm) > 5:
            del cable.read
            cable.add(Fault(kiosk.board.now_s + after_s, kind))
        return type(cable).read(cable, size)

    cable.read = read_until_the_pen_is_down
    kiosk.run_until(lambda: cable.happened)
    found = next(one for one in found_on(kiosk) if one.number == kiosk.store.on_sheet()[-1].number)
    assert 5 < found.ink_mm < 0.9 * found.length_mm
    return number


def stands_still(kiosk, seconds=15):
    carriage = kiosk.board.carriage
    before = carriage.moves
    kiosk.run_for(seconds)
    return carriage.moves == before
