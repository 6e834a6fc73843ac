"""The firmware that each value of controller.variant stands for."""

from trochplot.machine.controller import GrblVariant
from trochplot.sim.grbl.firmware import Firmware
from trochplot.sim.grbl.fluidnc import FluidNC
from trochplot.sim.grbl.forks import DrawCore, LegacyServo, Servo, ZServo
from trochplot.sim.grbl.grblhal import GrblHal
from trochplot.sim.grbl.legacy import Legacy

VARIANTS: dict[GrblVariant, type[Firmware]] = {
    "stock": Firmware,
    "legacy": Legacy,
    "legacy-servo": LegacyServo,
    "servo": Servo,
    "z-servo": ZServo,
    "drawcore": DrawCore,
    "grblhal": GrblHal,
    "fluidnc": FluidNC,
}
