"""A profile's [controller] table: the board and its firmware."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from trochplot.core.schema import Pair, Positive, Section, Switch

LineRate = Annotated[float, Field(strict=True, ge=10, le=1e6)]
StepRate = Annotated[float, Field(strict=True, ge=100, le=1e7)]
GrblVariant = Literal["stock", "legacy", "legacy-servo", "servo", "z-servo", "drawcore", "grblhal", "fluidnc"]


@dataclass(frozen=True)
class Capabilities:
    """What one firmware can do. The program asks this, and not for the firmware's name."""

    board: str  # words that follow "This machine"
    lift_profiles: tuple[str, ...] = ()  # the built-in ones that show its ways of lifting a pen, the usual one first
    answers_as: str | None = None  # the firmware that a fork cannot be told from
    takes_gcode: bool = False
    runs_gcode_files: bool = False  # its simulator can
    drives_any_rig: bool = False  # and not only linear ones
    has_z_axis: bool = True
    servo_values: tuple[str, float, float] = ("", 0, math.inf)  # what a servo pen's two values are, and their range
    has_spindle_servo: bool = False  # the spindle's output drives a servo, so that its values are a share of $30
    servo_follows_z: bool = False  # and knows only up and down
    drives_brushless_lift: bool = False
    has_work_zero: bool = False  # which says where X0 Y0 is on a homed machine; otherwise its switches do
    caps_path_accel: bool = False  # no move accelerates harder than the weaker of X and Y may
    stops_dead: bool = False  # whenever its queue runs out
    usb_id: tuple[int, int] | None = None  # where that alone tells the protocol


_PULSE = "the servo's pulse in µs", 400, 2600
_GRBL = Capabilities(
    "runs Grbl",
    takes_gcode=True,
    runs_gcode_files=True,
    drives_any_rig=True,
    has_spindle_servo=True,
    has_work_zero=True,
)
_FORK = replace(_GRBL, answers_as="stock", has_z_axis=False)
CAPABILITIES = {  # by firmware, or for Grbl by variant
    "stock": replace(_GRBL, lift_profiles=("grbl-z", "grbl-servo", "grbl-z-servo")),
    "servo": _FORK,
    "z-servo": replace(_FORK, has_spindle_servo=False, servo_follows_z=True),
    "legacy": replace(_GRBL, lift_profiles=("grbl-legacy", "grbl-legacy-servo")),
    "legacy-servo": replace(_FORK, answers_as="legacy", servo_values=("an S value", 0, 90)),
    "drawcore": replace(_GRBL, lift_profiles=("idraw",)),
    "grblhal": replace(_GRBL, lift_profiles=("grblhal", "grbl-servo")),
    "fluidnc": replace(_GRBL, lift_profiles=("fluidnc", "grbl-servo")),
    "marlin": Capabilities(
        "runs Marlin",
        ("marlin", "grbl-servo"),
        takes_gcode=True,
        servo_values=("the servo's angle", 0, 180),
        caps_path_accel=True,
    ),
    "trochplot": Capabilities(
        "runs trochplot's own firmware", ("reference-native", "turntable"), drives_any_rig=True, servo_values=_PULSE
    ),
    "ebb": Capabilities(
        "has an EiBotBoard",
        ("axidraw", "axidraw-brushless"),
        has_z_axis=False,
        servo_values=_PULSE,
        drives_brushless_lift=True,
        stops_dead=True,
        usb_id=(0x04D8, 0xFD92),
    ),
}


class _ControllerTable(Section):
    firmware: str  # each controller narrows this to its own name

    @property
    def kind(self) -> str:
        """The firmware's name, or for Grbl its variant."""
        return getattr(self, "variant", self.firmware)

    @property
    def capabilities(self) -> Capabilities:
        return CAPABILITIES[self.kind]


class GcodeController(_ControllerTable):
    """A controller whose firmware is sent straight moves in G-code, and plans their speeds by itself."""

    # It holds positions as 32-bit floats, which tell half steps apart up to here.
    farthest_steps: ClassVar[float] = 2**22

    baud: Annotated[int, Field(strict=True, ge=9600, le=4_000_000)] = 115_200
    homing: Switch = False
    homes_z: Switch = True
    junction_deviation_mm: Positive = 0.01
    planner_blocks: Annotated[int, Field(strict=True, ge=4, le=1000)] = 15
    max_lines_per_s: LineRate = 250.0
    max_steps_per_s: StepRate = 30_000.0

    @property
    def moves_ahead(self) -> int:
        """How many moves it is sure to know past a junction. One block has the move up to it; one may be refilling."""
        return self.planner_blocks - 2


class GrblController(GcodeController):
    """A controller that runs Grbl or one of its relatives."""

    firmware: Literal["grbl"]
    variant: GrblVariant = "stock"
    dtr: Switch = True
    servo_range: Positive | None = None  # the $30 that a servo pen's values are meant for
    arc_tolerance_mm: Positive = 0.002
    receive_buffer_bytes: Annotated[int, Field(strict=True, ge=64, le=65_536)] = 128


class MarlinController(GcodeController):
    """A controller that runs Marlin, as on a 3D printer."""

    firmware: Literal["marlin"]
    homing: Switch = True
    junction_deviation_mm: Positive = 0.013
    max_lines_per_s: LineRate = 75.0
    max_steps_per_s: StepRate = 10_000.0


class NativeController(_ControllerTable):
    """A controller that runs trochplot's own firmware."""

    farthest_steps: ClassVar[float] = 2**30
    baud: ClassVar[int] = 115_200
    homes_z: ClassVar[bool] = False

    firmware: Literal["trochplot"]
    homing: Switch = False
    switches_at: Pair = (0.0, 0.0)  # where the joints close their switches: in mm or degrees from the origin
    max_steps_per_s: Annotated[float, Field(strict=True, ge=100, le=60_000)] = 60_000.0


class EbbController(_ControllerTable):
    """The EiBotBoard, as in an AxiDraw."""

    farthest_steps: ClassVar[float] = 2**30
    baud: ClassVar[int] = 115_200  # USB ignores it
    homing: ClassVar[bool] = False
    homes_z: ClassVar[bool] = False

    firmware: Literal["ebb"]
    generation: Annotated[int, Field(strict=True, ge=2, le=3)] = 2  # of the simulated board; a real one is asked
    move_ms: Annotated[int, Field(strict=True, ge=8, le=50)] = 15  # the longest move; those in bends are shorter
    dead_stop_mm_s: Positive = 80.0  # the most from which a motor can stop at once without losing steps
    ramp_accel_mm_s2: Positive | None = None  # a motor's most in travel, and from and to rest at the ends of a curve
    max_steps_per_s: Annotated[float, Field(strict=True, ge=100, le=24_500)] = 24_500.0


Controller = GrblController | MarlinController | NativeController | EbbController
