"""A profile's [controller] table: the board and its firmware."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from trochplot.core.schema import Pair, Positive, Section, Switch

Baud = Annotated[int, Field(strict=True, ge=9600, le=4_000_000)]
Blocks = Annotated[int, Field(strict=True, ge=4, le=1000)]
LineRate = Annotated[float, Field(strict=True, ge=10, le=1e6)]
StepRate = Annotated[float, Field(strict=True, ge=100, le=1e7)]
GrblVariant = Literal["stock", "legacy", "legacy-servo", "servo", "z-servo", "drawcore", "grblhal", "fluidnc"]


class GcodeController(Section):
    """Firmware that is sent straight moves and plans their speeds by itself."""

    # It holds positions as 32-bit floats, which tell half steps apart up to here.
    farthest_steps: ClassVar[float] = 2**22

    baud: Baud = 115_200
    homing: Switch = False
    homes_z: Switch = True
    junction_deviation_mm: Positive = 0.01
    planner_blocks: Blocks = 15
    max_lines_per_s: LineRate = 250.0
    max_steps_per_s: StepRate = 30_000.0


class GrblController(GcodeController):
    firmware: Literal["grbl"]
    variant: GrblVariant = "stock"
    dtr: Switch = True
    servo_range: Positive | None = None  # the $30 that a servo pen's values are meant for
    arc_tolerance_mm: Positive = 0.002
    receive_buffer_bytes: Annotated[int, Field(strict=True, ge=64, le=65_536)] = 128


class MarlinController(GcodeController):
    firmware: Literal["marlin"]
    homing: Switch = True
    junction_deviation_mm: Positive = 0.013
    max_lines_per_s: LineRate = 75.0
    max_steps_per_s: StepRate = 10_000.0


class NativeController(Section):
    """trochplot's own firmware."""

    farthest_steps: ClassVar[float] = 2**30
    baud: ClassVar[int] = 115_200
    homes_z: ClassVar[bool] = False

    firmware: Literal["trochplot"]
    homing: Switch = False
    switches_at: Pair = (0.0, 0.0)  # where the joints close their switches: in mm or degrees from the origin
    max_steps_per_s: Annotated[float, Field(strict=True, ge=100, le=60_000)] = 60_000.0


class EbbController(Section):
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
