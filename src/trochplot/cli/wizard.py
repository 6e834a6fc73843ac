"""trochplot setup: from a board on a port, and a person's answers, to a profile."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click

from trochplot.cli.keys import LEAVE, listening, next_key, someone_is_there
from trochplot.cli.output import tell
from trochplot.cli.steering import WAYS, choose_height, steer
from trochplot.controllers.identify import grbl_variant_in
from trochplot.controllers.session import Trust
from trochplot.core.errors import InputError, Interrupted, one_of
from trochplot.core.files import check_writable
from trochplot.core.sheet import Sheet, paper_size_mm
from trochplot.job.hand import Hand, by_hand
from trochplot.job.plotter import OpenPlotter
from trochplot.job.ports import resolved
from trochplot.job.survey import identify, readings
from trochplot.machine.catalogue import FALLBACK, built_in, chosen_path, load_machine, saved_path
from trochplot.machine.editing import Draft
from trochplot.machine.kinematics.gantry import Gantry
from trochplot.machine.pen import ZPen
from trochplot.render.columns import columns
from trochplot.work.connection import Connection

# The profiles to start from, by firmware or variant. No board can tell which of its own is meant.
_STARTS = {
    "stock": ["grbl-z", "grbl-servo", "grbl-z-servo", "corexy", "turntable-grbl", "polar-grbl"],
    "legacy": ["grbl-legacy", "grbl-legacy-servo"],
    "drawcore": ["idraw"],
    "grblhal": ["grblhal"],
    "fluidnc": ["fluidnc"],
    "marlin": ["marlin"],
    "ebb": ["axidraw"],
    "trochplot": ["reference-native", "turntable", "two-arm", "two-arm-fixed", "polar"],
}
_TRIAL_MM = 10
_STOPPED = "Stopped. No profile was written."


def set_up(port_name: str, machine_name: str | None, paper: str | None, output: Path | None, yes: bool) -> None:
    asks, paper_mm = someone_is_there() and not yes, paper and paper_size_mm(paper)
    start = chosen_path(machine_name) if machine_name else None
    connection = Connection.to(resolved(port_name), load_machine(machine_name or FALLBACK), tell)
    if not output and connection.board:
        raise InputError("The simulator's profile is not for saving as your plotter's; add -o FILE.")
    if not output:
        with suppress(OSError):  # the check says so
            saved_path().parent.mkdir(parents=True, exist_ok=True)
    check_writable(output or saved_path())
    draft = Draft(start) if start else _first_draft(connection, asks)

    with replace(connection, machine=draft.machine).opened() as plotter:
        plotter.tell = lambda _: None  # the board's values are about to replace the profile's
        plotter.connect(take_over=True)
        plotter.tell = tell
        _take_readings(draft, plotter)
        if start in (None, *built_in().values()):
            draft.set("description", f"A plotter with {plotter.session.firmware}")
        _lay_paper(draft, paper_mm or None)
        if asks and click.confirm("May the machine move now, to find its directions and pen heights?", True, err=True):
            plotter.session.machine = draft.machine
            _try_out(draft, plotter)
            _lay_paper(draft, paper_mm or None)
        else:
            tell("The directions of the axes and the pen's heights are guesses; check them in the file.")
    _save(draft, output)


def _first_draft(connection: Connection, asks: bool) -> Draft:
    answer = identify(connection.port)
    kind = answer.firmware
    if kind == "grbl":  # a board with no banner names itself only when asked
        machine = connection.machine.with_value("controller.baud", answer.baud)
        with replace(connection, machine=machine, tell=lambda _: None).opened() as plotter:
            plotter.connect(take_over=True)
            kind = grbl_variant_in(f"{answer.text} {plotter.session.firmware}")
    name, *others = names = _STARTS[kind]
    if others and asks:
        for row in columns((f"  {one}", load_machine(one).description) for one in names):
            tell(row)
        choice = click.Choice(names, case_sensitive=False)
        name = click.prompt("Which is most like your machine", name, type=choice, show_choices=False, err=True)
    elif others:
        tell(f"Taking it to be like {name}: Cartesian, with a Z pen. If not, add --machine {one_of(others)}.")
    draft = Draft(built_in()[name])
    if answer.firmware in ("grbl", "marlin"):
        draft.set("controller.baud", answer.baud)
    return draft


def _take_readings(draft: Draft, plotter: OpenPlotter) -> None:
    session, before = plotter.session, draft.machine
    tell(f"Found {session.firmware}.")
    values = readings(before, session.settings)
    for key, value in values.items():
        draft.set(key, value)
        tell(f"  {key} = {str(value).lower()}")
    if isinstance(rig := before.rig, Gantry) and isinstance(size_mm := values.get("rig.work_area_mm"), list):
        draft.set_bed((size_mm[0], size_mm[1]), rig.x_direction, rig.y_direction)
    if not values:
        tell("This board keeps no settings, so steps, limits and travel are the starting profile's.")


def _lay_paper(draft: Draft, size_mm: tuple[float, float] | None) -> None:
    """A sheet that the bed cannot hold gives way to the bed's own size."""
    if size_mm:
        draft.set("paper.size_mm", size_mm)
    machine = draft.machine
    if isinstance(machine.rig, Gantry) and not size_mm:
        corner_mm = machine.paper.corner_mm or (0, 0)
        room_mm = [bed - corner for bed, corner in zip(machine.rig.work_area_mm, corner_mm, strict=True)]
        if any(paper > room + 1 for paper, room in zip(machine.paper.size_mm, room_mm, strict=True)):
            draft.set("paper.size_mm", room_mm)
            draft.set("paper.corner_mm", corner_mm)


def _try_out(draft: Draft, plotter: OpenPlotter) -> None:
    machine, session = plotter.machine, plotter.session
    with by_hand(plotter) as hand, listening():
        if machine.controller.homing and session.trust != Trust.KNOWN:
            hand.home()
        if machine.has_fixed_origin and isinstance(machine.rig, Gantry):  # to have paper under the pen
            hand.move_by(machine.sheet.usable.middle_mm - machine.pen_at(session.position_mm)[0])
        if machine.firmware_kind != "z-servo":  # whose two positions are fixed in the firmware
            _find_heights(draft, hand)
        if isinstance(machine.rig, Gantry):
            _find_directions(draft, hand, machine.rig)
            session.machine = session.machine.with_value("rig", draft.machine.rig)
        if not machine.has_fixed_origin:
            corner = "the corner of the bed that X and Y lead away from"
            tell(f"Last, the origin: {corner if isinstance(machine.rig, Gantry) else 'the zero marks'}.")
        if machine.has_fixed_origin or steer(hand):
            if isinstance(machine.pen, ZPen) and not (machine.has_fixed_origin and machine.homes_fully):
                hand.move_pen(session.machine.pen.value(down=True) - draft.machine.pen.value(down=True))
            hand.set_origin()


def _find_heights(draft: Draft, hand: Hand) -> None:
    machine, session, pen = hand.plotter.machine, hand.plotter.session, hand.plotter.machine.pen
    hand.move_pen(start := session.pen_value if isinstance(pen, ZPen) else pen.up_value)
    down = _required(choose_height(hand, "just touches the paper", start))
    while (up := _required(choose_height(hand, "is clear of it, by about 2 mm", down))) == down:
        tell("The pen has not moved.")
    # Unless a printer's switch sets Z0, or the pen rests there by a spring, Z0 is to be on the paper.
    is_fixed = pen.value(down=True) or (machine.homes_fully and machine.controller.firmware == "marlin")
    zero = down if isinstance(pen, ZPen) and not is_fixed else 0
    for name, value in ("up", up), ("down", down):
        key = f"pen.{name}_{'mm' if isinstance(pen, ZPen) else 'value'}"
        draft.set(key, round(value - zero, 3))
        session.machine = session.machine.with_value(key, value)


def _find_directions(draft: Draft, hand: Hand, rig: Gantry) -> None:
    # Homed Grbl is at the high end of its axes, so there the trial goes backwards.
    machine, found = hand.plotter.machine, list[str]()
    sense = -1 if machine.controller.homing and machine.controller.firmware == "grbl" else 1
    for axis, believed in ("X", rig.x_direction), ("Y", rig.y_direction):
        tell(f"Watch the pen: {axis} moves by {_TRIAL_MM} mm.")
        hand.move_by(sense * _TRIAL_MM * WAYS[believed])
        tell(f"Press the arrow for the way that {axis} went, as the pen moved over the paper.")
        while (key := next_key()) not in WAYS or any(WAYS[key] in (WAYS[one], -WAYS[one]) for one in found):
            if key in LEAVE:
                raise Interrupted(_STOPPED)
        found.append(next(name for name, way in WAYS.items() if way == sense * WAYS[key]))
        hand.move_by(-sense * _TRIAL_MM * WAYS[believed])
    is_turned = (found[0] in ("left", "right")) != (rig.x_direction in ("left", "right"))
    draft.set_bed(rig.work_area_mm[::-1] if is_turned else rig.work_area_mm, *found)


def _required(value: float | None) -> float:
    if value is None:
        raise Interrupted(_STOPPED)
    return value


def _save(draft: Draft, output: Path | None) -> None:
    path, machine = output or saved_path(), draft.machine
    if backup := draft.save(path):
        tell(f"The earlier profile is kept as {backup}.")
    use = f"Use it with --machine {path}" if output else "It is used whenever --machine is not given"
    width_mm, height_mm = machine.paper.size_mm
    if not machine.reach.holds(Sheet.with_margin(width_mm, height_mm, machine.paper.margin_mm).usable):
        tell("The pen cannot reach all of that paper, so drawings will keep to the part that it can.")
    tell(f"Wrote {path}, for paper of {width_mm:g} × {height_mm:g} mm. {use}.")
