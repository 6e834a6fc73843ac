"""A profile's [controller] table: the board and its firmware."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from trochplot.core.schema import Pair, Positive, Section

Switch = Annotated[bool, Field(strict=True)]


class GrblController(Section):
    # Grbl holds positions as 32-bit floats, which tell half steps apart up to here.
    farthest_steps: ClassVar[float] = 2**22

    firmware: Literal["grbl"]
    baud: Annotated[int, Field(strict=True, ge=9600, le=4_000_000)] = 115_200
    homing: Switch = False
    junction_deviation_mm: Positive = 0.01
    arc_tolerance_mm: Positive = 0.002
    planner_blocks: Annotated[int, Field(strict=True, ge=4, le=1000)] = 15
    receive_buffer_bytes: Annotated[int, Field(strict=True, ge=64, le=65_536)] = 128
    max_lines_per_s: Annotated[float, Field(strict=True, ge=10, le=1e6)] = 250.0
    max_steps_per_s: Annotated[float, Field(strict=True, ge=100, le=1e7)] = 30_000.0


class NativeController(Section):
    """trochplot's own firmware."""

    farthest_steps: ClassVar[float] = 2**30
    baud: ClassVar[int] = 115_200

    firmware: Literal["trochplot"]
    homing: Switch = False
    switches_at: Pair = (0.0, 0.0)  # where the joints close their switches: in mm or degrees from the origin
    max_steps_per_s: Annotated[float, Field(strict=True, ge=100, le=60_000)] = 60_000.0
