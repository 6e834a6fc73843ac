"""Drafts a profile from what a board says of itself. Nothing here moves the machine or asks a question."""

from collections.abc import Iterator
from copy import deepcopy
from typing import Any

import numpy as np

from trochplot.controllers.homing import Rail
from trochplot.controllers.session import Session
from trochplot.controllers.settings import SERVO_RANGE_KEY, TRAVEL_KEYS, Setting, with_servo_range
from trochplot.core.sheet import PaperFormat
from trochplot.machine.catalogue import built_in, load_machine
from trochplot.machine.controller import CAPABILITIES
from trochplot.machine.editing import ProfileDraft
from trochplot.machine.pen import ServoLift, ZLift
from trochplot.machine.profile import Machine

_LIFT_KEYS = "pen.lift", "pen.servo"
_GRBL_DEFAULTS = {"steps_per_mm": 250, "max_speed_mm_s": 500 / 60, "max_accel_mm_s2": 10}
_NEAR_MM = 0.01


def family_of(machine: Machine) -> str:
    """The firmware that the machine's board answers as: for a servo fork of Grbl, its parent."""
    return machine.capabilities.answers_as or machine.controller.kind


def profiles_for(family: str, session: Session[Any] | None) -> list[str]:
    """The names of a family's built-in profiles. The one that suits what the board says comes first."""
    machines = {name: one for name in built_in() if family_of(one := load_machine(name)) == family}

    def misfit(name: str) -> tuple[object, ...]:
        usual = CAPABILITIES[family].lift_profiles
        return *(_doubts(machines[name], session) if session else ()), [*usual, name].index(name)

    return sorted(machines, key=misfit)


def _doubts(machine: Machine, session: Session[Any]) -> tuple[bool, ...]:
    """What speaks against a profile for a Grbl board, weightiest first."""
    settings, options = session.settings, session.build_options

    def is_untouched(motor: str) -> bool:
        found = {name: settings.get(f"{motor}.{name}") for name in _GRBL_DEFAULTS}
        return all(one and not one.differs_from(_GRBL_DEFAULTS[name]) for name, one in found.items())

    has_servo = is_untouched("pen.motor") and not is_untouched("motors.x")
    fork = "servo" if "V" in options else "z-servo"  # without the option V, M3 has no pulse to give
    travel_mm = np.ptp(machine.rig.travel, axis=1) if machine.rig.bed else ()
    ours = {key: machine.value_of(key) for key in settings if key != SERVO_RANGE_KEY} | dict(
        zip(TRAVEL_KEYS, travel_mm, strict=False)
    )
    return (
        isinstance(machine.pen, ServoLift) != has_servo,
        machine.controller.kind in {"servo", "z-servo"} - {fork},
        bool(machine.rig.drive[0, 1]) != ("C" in options),
        any(value is not None and key in settings and settings[key].differs_from(value) for key, value in ours.items()),
    )


def take_readings(draft: ProfileDraft, settings: dict[str, Setting]) -> dict[str, object]:
    """Writes the board's values into the profile's keys, and returns them."""
    machine = draft.machine
    values: dict[str, object] = {
        key: type(ours)(round(setting.value, 4))
        for key, setting in settings.items()
        if (ours := machine.value_of(key)) is not None and (setting.value > 0 or isinstance(ours, bool))
    }
    if machine.rig.is_endless.any():
        values.pop("controller.homing", None)  # Grbl cannot home an endless axis
    if machine.has_spindle_servo and (most := settings.get(SERVO_RANGE_KEY)) and most.value > 0:
        pen = with_servo_range(machine, most.value).pen
        values |= {SERVO_RANGE_KEY: most.value, "pen.up_value": pen.value(False), "pen.down_value": pen.value(True)}
    if isinstance(machine.pen, ZLift) and not draft.is_built_in:  # its owner may have slowed it on purpose
        key = "pen.motor.max_speed_mm_s"
        values |= {key: min(settings[key].value, machine.pen.motor.max_speed_mm_s)} if key in values else {}
    for key, value in values.items():
        draft.set(key, value)
    return values


def with_other_lifts(draft: ProfileDraft, settings: dict[str, Setting]) -> Iterator[ProfileDraft]:
    """Copies of a draft, with each other way in which its board may lift a pen."""
    machine = draft.machine
    for name in CAPABILITIES[family := family_of(machine)].lift_profiles:
        donor = load_machine(name)
        variant = donor.controller.kind if family_of(donor) == family else machine.controller.kind
        if variant != machine.controller.kind or any(
            donor.value_of(key) != machine.value_of(key) for key in _LIFT_KEYS
        ):
            other = deepcopy(draft)
            other.take_lift(ProfileDraft(built_in()[name]))
            if variant != machine.controller.kind:
                other.set("controller.variant", variant)
            if other.machine.has_spindle_servo and donor.grbl.servo_range:
                other.set(SERVO_RANGE_KEY, donor.grbl.servo_range)
            take_readings(
                other, {key: one for key, one in settings.items() if key.startswith(("pen.", SERVO_RANGE_KEY))}
            )
            yield other


def has_xy_rails(rails: dict[str, Rail]) -> bool:
    """Whether the board says how far both X and Y go from their switches."""
    return rails.keys() >= {"X", "Y"}


def homed_origin_mm(rails: dict[str, Rail]) -> dict[str, float]:
    """Where jobs are to start, by axis: the board's work zero, or else where homing ends."""
    return {axis: 0 if can_park_on_zero(rails) else rails[axis].home_mm for axis in "XY"}


def can_park_on_zero(rails: dict[str, Rail]) -> bool:
    """Whether a homed board's work zero is a place to park: within the travel of X and Y, and off their switches."""
    return all(low - _NEAR_MM <= 0 <= high + _NEAR_MM for low, high in (rails[axis].usable_mm for axis in "XY"))


def fit_bed(draft: ProfileDraft, session: Session[Any]) -> None:
    """Gives a plotter's work area the travel that its board reports.

    A board with switches also says where its work zero is, and that is the origin. If it cannot be parked on, the
    place where homing ends is to be. On another board the origin keeps its distance from the nearer end of each axis.
    """
    rig, rails = draft.machine.rig, session.rails
    if not (bed := rig.bed):
        return
    if has_xy_rails(rails):
        origin_mm = homed_origin_mm(rails)
        travel_mm = [rails[axis].moved(-origin_mm[axis]).usable_mm for axis in "XY"]
    else:
        travel_mm = [
            _resized(ends_mm, session.settings.get(key)) for key, ends_mm in zip(TRAVEL_KEYS, rig.travel, strict=True)
        ]
    draft.set_bed(travel_mm, bed.x_direction, bed.y_direction)


def _resized(ends_mm: tuple[float, float], length: Setting | None) -> tuple[float, float]:
    low, high = ends_mm
    if not length or length.value <= 0:
        return ends_mm
    if -low <= high:
        return (low := max(low, -length.value / 2)), low + length.value
    return (high := min(high, length.value / 2)) - length.value, high


def lay_paper(draft: ProfileDraft, wanted: PaperFormat | None) -> None:
    """Puts the sheet on a plotter's bed: as it lies, or moved, or turned unless its name says how it lies.

    With none given it is the draft's own sheet, which gives way to the bed's size if it is too large.
    """
    rig, paper = draft.machine.rig, draft.machine.paper
    wanted_mm = np.array((wanted or paper).size_mm)
    if not (bed := rig.bed):
        draft.set("paper.size_mm", wanted_mm.tolist())
        return
    bed_mm, corner_mm = np.array(bed.work_area_mm), np.array(paper.corner_mm or (0.0, 0.0))
    choices_mm = wanted_mm, wanted_mm[:: 1 if wanted and not wanted.may_turn else -1]
    fitting = [one for one in choices_mm if (one - 2 * paper.margin_mm <= bed_mm).all()]
    sheet_mm = fitting[0] if fitting else wanted_mm if wanted else bed_mm
    spare_mm = bed_mm - sheet_mm
    overhangs = (corner_mm < -paper.margin_mm).any() or (corner_mm > spare_mm + paper.margin_mm).any()
    is_owners = not (draft.is_built_in or wanted) and (sheet_mm == paper.size_mm).all()  # so it lies where they say
    if not fitting or (overhangs and not is_owners):
        corner_mm = np.clip(corner_mm, np.minimum(spare_mm / 2, 0), np.maximum(spare_mm, spare_mm / 2))
        draft.set("paper.corner_mm", corner_mm.tolist())
    if (sheet_mm != paper.size_mm).any():
        draft.set("paper.size_mm", sheet_mm.tolist())


def pen_limits(machine: Machine, settings: dict[str, Setting]) -> tuple[float, float]:
    """The least and the greatest value that the pen can be sent to on this board."""
    low, high = machine.pen_range
    most = settings.get(SERVO_RANGE_KEY) if machine.has_spindle_servo else None
    return low, min(high, most.value) if most else high
