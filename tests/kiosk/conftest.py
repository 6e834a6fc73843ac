import pytest

from bench.harness.museum import Museum


@pytest.fixture
def museum_with():
    """Makes an exhibit with one gear and small drawings, on the virtual clock."""

    def make(machine="reference", is_ready=True, **exhibit):
        small = {"gears": ["hypo 4/1"], "sheet": {"paper": "80x40", "rows": 1}, "pen_speed_mm_s": 50}
        museum = Museum(machine, **small | exhibit)
        if is_ready:
            museum.controls.new_sheet()
            museum.turn()
            museum.attend()
            museum.turn()
        return museum

    return make
