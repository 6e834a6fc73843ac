"""The part of `setup` that moves the machine, while a person says what they see. It ends in ink."""

from contextlib import suppress

import click
import numpy as np

from trochplot.app import profiling
from trochplot.app.prepared import PreparedDrawing, Request
from trochplot.app.service import Service
from trochplot.app.setup import Setup
from trochplot.app.sheets import ProofSpec
from trochplot.cli import keys
from trochplot.cli.output import tell
from trochplot.cli.person import Person
from trochplot.cli.ruler import check_size
from trochplot.cli.steering import WAYS, choose_height, steer
from trochplot.controllers.session import Trust
from trochplot.controllers.settings import Setting
from trochplot.core.errors import Interrupted, MachineError, TrochplotError
from trochplot.core.sheet import Box, PaperFormat
from trochplot.drawing.layout import bounds_of
from trochplot.job.manual_control import ManualControl
from trochplot.job.port import Port
from trochplot.machine.editing import ProfileDraft
from trochplot.machine.kinematics.base import Bed
from trochplot.machine.pen import ZLift
from trochplot.machine.profile import Machine

_TRIAL_MM, _TRIAL_Z_MM = 10, 2
_INWARDS_MM = 50  # from the switches, to have paper under the pen
_SAME_MM = 0.02
_YES_NO_AGAIN = click.Choice(["y", "yes", "n", "no", "a", "again"], case_sensitive=False)
_STOPPED = "Stopped. No profile was written."


class Trials:
    """Finds the lift, the directions, the heights, the origin and the sheet's place, and writes them in a draft."""

    _manual: ManualControl

    def __init__(
        self, port: Port, draft: ProfileDraft, settings: dict[str, Setting], paper: PaperFormat | None
    ) -> None:
        self.draft = draft
        self._port, self._settings, self._paper = port, settings, paper
        self._has_origin = False

    def run(self) -> str | None:
        """Runs all trials until the test figure has come out. If its size was wrong, returns what to do about that."""
        # Paper that is too small for the figure is refused before any question.
        self._figure()
        while True:
            self._begin()
            try:
                self._find_all()
                figure = self._draw_figure()
            finally:
                self._leave_safely()
            question = "Does the sheet show an F that reads the right way round, and no other line?"
            if click.confirm(question, default=None, err=True):
                return check_size(figure, self.draft, self._settings)
            tell(
                "No ink or extra lines mean wrong heights. A mirrored or turned F means wrong directions, or on a rig "
                'a motor that is plugged in backwards. One that stands on a corner means CoreXY, mixed_by = "host".'
            )
            if not click.confirm("Take the pen out, move it well onto the paper, and try again?", True, err=True):
                raise Interrupted(_STOPPED)

    def _connect(self, machine: Machine) -> None:
        """Starts a new session on the same port, since a session is for one kind of pen."""
        service = Service(self._port, machine, Person(yes=False))
        service.connection.connect(take_over=True, warn=False)
        self._manual = service.manual_control()

    def _begin(self) -> None:
        self._has_origin = False
        self._connect(self.draft.machine)
        machine, rails = self.draft.machine, self._manual.connection.session.rails
        if machine.controller.homing and not (machine.has_fixed_origin or profiling.has_xy_rails(rails)):
            raise MachineError(
                "The board has homing on, but does not say how far X and Y go from their switches, so nothing was "
                "moved. Give both a switch and a travel ($130 and $131), or turn homing off."
            )
        if machine.controller.homing:
            self._manual.home()
            self._note_z_switch(self.draft)

    def _find_all(self) -> None:
        self._find_lift()
        if bed := self.draft.machine.rig.bed:
            self._find_directions(bed)
        self._find_heights()
        self._find_origin()
        self._connect(self.draft.machine)
        if bed:
            self._find_sheet()

    def _leave_safely(self) -> None:
        """Marks the position as unknown if no origin was set: the board then takes the paper's middle for one."""
        connection = self._manual.connection
        if not (self._has_origin or connection.machine.controller.homing) and connection.session.trust == Trust.KNOWN:
            with suppress(TrochplotError):
                connection.do(connection.session.distrust())

    def _note_z_switch(self, draft: ProfileDraft) -> None:
        """Finds whether the board homes Z, from where Z is straight after homing. No setting of Grbl's says."""
        session = self._manual.connection.session
        if session.rails and session.machine.homes_fully and isinstance(session.machine.pen, ZLift):
            rail = session.rails.get("Z")
            if not rail or abs(session.pen_value - rail.home_mm) > _SAME_MM:
                draft.set("controller.homes_z", False)
                self._connect(draft.machine)

    def _find_lift(self) -> None:
        first, options = self.draft, self._manual.connection.session.build_options
        is_z_homed = first.machine.homes_fully and isinstance(first.machine.pen, ZLift)
        drafts = [first, *profiling.with_other_lifts(first, self._settings)]
        # A servo that follows Z would pass the trial of a Z axis, so it goes first. Its build has no option V.
        following = [one for one in drafts if one.machine.capabilities.servo_follows_z]
        may_follow = first in following or not ("V" in options or is_z_homed)
        for draft in following * may_follow + [one for one in drafts if one not in following]:
            try:
                if self._lifts(draft):
                    self.draft = draft
                    return
            except MachineError as refusal:
                tell(f"That lift does not work. {refusal}")
                self._begin()
        raise MachineError(
            "Nothing that this board can do has moved the pen, so no profile was written. Check the lift's plug and "
            "power. On Grbl, a servo needs a fork that drives one."
        )

    def _lifts(self, draft: ProfileDraft) -> bool:
        """Tries the draft's lift, and returns whether the person saw the holder move."""
        pen = draft.machine.pen
        if draft is not self.draft or draft.machine.controller.kind != self._manual.connection.machine.controller.kind:
            self._connect(draft.machine)
            self._note_z_switch(draft)
        machine, values = draft.machine, (pen.value(down=False), pen.value(down=True))
        if isinstance(pen, ZLift):
            here_mm, rail = self._manual.pen_height_mm(), self._manual.connection.session.rails.get("Z")
            farther_mm = max(values, key=lambda height_mm: abs(height_mm - here_mm))  # the nearer may be an end stop
            sense = rail.inwards if rail else np.sign(farther_mm - here_mm)
            values = here_mm + sense * _TRIAL_Z_MM, here_mm
        while True:
            tell(f"Watch the pen's holder, while setup tries {_lift_name(machine)}.")
            for value in values * 2:
                self._manual.move_pen(value)
            text = "Did it go up and down, by a millimetre or more? (y, n, or a to see it again)"
            if (answer := click.prompt(text, type=_YES_NO_AGAIN, show_choices=False, err=True)[0]) != "a":
                return bool(answer == "y")

    def _find_directions(self, bed: Bed) -> None:
        """Finds which way each axis runs, by moving it a little and back; on a homed machine, away from its switch."""
        manual, session, found = self._manual, self._manual.connection.session, list[str]()
        self._go_onto_paper(bed)
        with keys.listening():
            for axis, believed in ("X", bed.x_direction), ("Y", bed.y_direction):
                tell(f"Watch the holder: {axis} moves by {_TRIAL_MM} mm.")
                manual.move_by(_TRIAL_MM * WAYS[believed], lift=False)
                tell(f"Press the arrow for the way that {axis} went, as the holder moved over the paper.")
                found.append(_arrow_across(found))
                manual.move_by(-_TRIAL_MM * WAYS[believed], lift=False)
        self.draft.set_bed(self.draft.machine.rig.travel, *found)
        profiling.fit_bed(self.draft, session)
        profiling.lay_paper(self.draft, self._paper)
        session.use(session.machine.with_value("rig", self.draft.machine.rig))

    def _go_onto_paper(self, bed: Bed) -> None:
        """Moves the holder from the switches onto the paper. Without switches, the person has put it there."""
        manual, machine, rails = self._manual, self._manual.connection.machine, self._manual.connection.session.rails
        if machine.has_fixed_origin:
            manual.move_by(machine.sheet.usable.middle_mm - machine.pen_at(manual.connection.session.position_mm)[0])
        elif machine.controller.homing:
            x_mm, y_mm = (np.clip((rails[a].far_mm - rails[a].home_mm) / 2, -_INWARDS_MM, _INWARDS_MM) for a in "XY")
            manual.move_by(x_mm * WAYS[bed.x_direction] + y_mm * WAYS[bed.y_direction], lift=False)

    def _find_heights(self) -> None:
        manual, session, draft = self._manual, self._manual.connection.session, self.draft
        machine, pen = draft.machine, draft.machine.pen
        if machine.capabilities.servo_follows_z:  # whose two positions are fixed in the firmware
            manual.move_pen(pen.value(down=True))
            try:
                _wait("Lay the spare sheet under the holder, and fix the pen in it so that it just touches")
            finally:
                manual.move_pen(pen.value(down=False))
            return
        manual.move_pen(start := manual.pen_height_mm() if isinstance(pen, ZLift) else pen.up_value)
        _wait("Lay the spare sheet under the holder, and fix the pen in it, clear of the paper")
        rail = session.rails.get("Z")
        limits = rail.usable_mm if rail else profiling.pen_limits(machine, self._settings)
        try:
            with keys.listening():
                down = _required(choose_height(manual, "just touches the paper", start, limits))
                while (up := _required(choose_height(manual, "is clear of it, by about 2 mm", down, limits))) == down:
                    tell("The pen has not moved.")
        except (Interrupted, KeyboardInterrupt):
            manual.move_pen(start)  # the only height that is known to be clear
            raise
        # Unless a printer's switch sets Z0, or the pen rests there by a spring, Z0 is to be on the paper.
        is_fixed = pen.value(down=True) or (machine.homes_fully and machine.has_fixed_origin)
        zero = down if isinstance(pen, ZLift) and not is_fixed else 0
        for name, value in ("up", up), ("down", down):
            key = f"pen.{name}_{'mm' if isinstance(pen, ZLift) else 'value'}"
            draft.set(key, round(value - zero, 3))
            session.use(session.machine.with_value(key, value))

    def _find_origin(self) -> None:
        manual, session, machine = self._manual, self._manual.connection.session, self.draft.machine
        if profiling.has_xy_rails(session.rails):
            axes_mm = [[place_mm] for place_mm in profiling.homed_origin_mm(session.rails).values()]
            manual.move_to(machine.mixing @ axes_mm)
            if np.any(axes_mm):
                tell("The board's work zero was on a switch or off the bed; it is now where homing ends.")
        elif not machine.has_fixed_origin:
            self._steer_to_origin()
        if isinstance(machine.pen, ZLift) and not (machine.has_fixed_origin and machine.homes_fully):
            manual.move_pen(session.machine.pen.value(down=True) - machine.pen.down_mm)
        manual.set_origin()
        session.use(machine)
        self._has_origin = True
        manual.move_pen(machine.pen.value(down=False))

    def _steer_to_origin(self) -> None:
        """Has the person bring the pen to a corner of the bed, which they can see, and goes on to the origin."""
        machine, place, rest_mm = self.draft.machine, "the rig's zero marks", 0j
        if bed := machine.rig.bed:
            origin_mm = complex(*bed.origin_mm)
            corner_mm = Box(0, 0, *bed.work_area_mm).nearest_corner_mm(origin_mm)
            place = f"the {machine.corner_name(corner_mm + machine.pivot_mm)} end of its travel"
            rest_mm = origin_mm - corner_mm
        tell(f"Now the origin, where every job starts: bring the pen to {place}.")
        self._let_steer("goes from there to the profile's origin" if rest_mm else "makes that the origin")
        if rest_mm:
            self._manual.move_by(rest_mm)

    def _find_sheet(self) -> None:
        """Finds where the sheet lies, by pointing the pen at its corner that is nearest to the origin."""
        manual, machine, session = self._manual, self.draft.machine, self._manual.connection.session
        width_mm, height_mm = machine.paper.size_mm
        paper, origin_mm = Box(0, 0, width_mm, height_mm), machine.pen_at(np.zeros((2, 1)))[0]
        corner_mm = paper.nearest_corner_mm(origin_mm)
        shown_mm = paper.overlap(machine.reach).nearest_corner_mm(corner_mm)
        manual.move_by(shown_mm - machine.pen_at(session.position_mm)[0])
        gap_mm = round(abs(shown_mm - corner_mm))
        where = f"{gap_mm} mm beyond the pen" if gap_mm else "under the pen"
        tell(
            f"Sheets are {width_mm:g} mm wide and {height_mm:g} mm high. Lay the spare one with its "
            f"{machine.corner_name(corner_mm)} corner {where}, or move the pen to where your sheets lie."
        )
        self._let_steer("goes on")
        if abs(moved_mm := machine.pen_at(session.position_mm)[0] - shown_mm) > _SAME_MM:
            place_mm = moved_mm - machine.pivot_mm
            self.draft.set("paper.corner_mm", [round(place_mm.real, 2), round(place_mm.imag, 2)])

    def _let_steer(self, enter: str) -> None:
        """Gives the person the arrows until they press Enter; enter says what that does."""
        with keys.listening():
            if not steer(self._manual, enter, shows_place=False):
                raise Interrupted(_STOPPED)

    def _figure(self) -> PreparedDrawing:
        return Request(ProofSpec(), Setup(profile=self.draft.machine)).prepare()

    def _draw_figure(self) -> Box:
        """Draws the test figure, and returns the box that it should fill."""
        prepared = self._figure()
        if arms_mm := prepared.arrangement.arms_mm:
            _wait("Set the carrier to {:.1f} mm and the pen arm to {:.1f} mm".format(*arms_mm))
        tell("Drawing the test figure.")
        self._manual.run(prepared.job_spec().part(0).program)
        return bounds_of(prepared.drawing.curves)


def _lift_name(machine: Machine) -> str:
    if isinstance(machine.pen, ZLift):
        return "a Z axis"
    if machine.capabilities.servo_follows_z:
        return "a servo that follows Z"
    return "a brushless lift" if machine.pen.servo == "brushless" else "a servo"


def _arrow_across(taken: list[str]) -> str:
    """Waits for an arrow that is at right angles to those."""
    while (key := keys.next_key()) not in WAYS or any(abs(WAYS[key].real) == abs(WAYS[one].real) for one in taken):
        if key in keys.LEAVE:
            raise Interrupted(_STOPPED)
    return key


def _wait(task: str) -> None:
    keys.discard_typed()
    click.prompt(f"{task}. Then press Enter", "", err=True, show_default=False)


def _required(answer: float | None) -> float:
    """The answer, or else the end of setup: None means that the person has left."""
    if answer is None:
        raise Interrupted(_STOPPED)
    return answer
