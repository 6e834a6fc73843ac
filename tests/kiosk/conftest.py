import pytest

from bench.harness.virtual_kiosk import VirtualKiosk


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
