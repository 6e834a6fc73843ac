"""Finds out what is on a port, and writes down what it says of itself as a profile."""

from collections.abc import Callable
from dataclasses import dataclass

from trochplot.controllers.identify import BAUDS, PROBES, firmware_in
from trochplot.controllers.settings import TRAVEL_KEYS, Setting
from trochplot.core.errors import MachineError
from trochplot.job.port import Port
from trochplot.machine.kinematics.gantry import Gantry
from trochplot.machine.profile import Machine

_BOOT_S, _REPLY_S = 3.0, 1.0
_MOST_BYTES = 16_384


@dataclass(frozen=True)
class Answer:
    firmware: str
    baud: int
    text: str


def identify(open_at: Callable[[int], Port]) -> Answer:
    """open_at opens the port at a baud rate."""
    for baud in BAUDS:
        with open_at(baud) as port:
            heard = b""
            for probe in b"", *PROBES, *PROBES:
                port.write(probe)
                deadline_s = port.now_s() + (_REPLY_S if probe else _BOOT_S)
                while port.now_s() < deadline_s and not firmware_in(heard):
                    heard = (heard + port.read())[-_MOST_BYTES:]
                if firmware := firmware_in(heard):
                    deadline_s = port.now_s() + _REPLY_S / 4
                    while port.now_s() < deadline_s:
                        heard = (heard + port.read())[-_MOST_BYTES:]
                    return Answer(firmware, baud, heard.decode("ascii", "replace"))
    rates = " or ".join(map(str, BAUDS))
    raise MachineError(f"Nothing that trochplot knows answers at {rates} baud; check the power, or give --machine.")


def readings(machine: Machine, settings: dict[str, Setting]) -> dict[str, object]:
    """The profile's keys that the board has values for."""
    values: dict[str, object] = {
        key: type(ours)(round(setting.value, 4))
        for key, setting in settings.items()
        if (ours := machine.value_of(key)) is not None and (setting.value > 0 or isinstance(ours, bool))
    }
    if isinstance(machine.rig, Gantry) and all(key in settings and settings[key].value > 0 for key in TRAVEL_KEYS):
        travel_mm = [settings[key].value for key in TRAVEL_KEYS]
        values["rig.work_area_mm"] = travel_mm if machine.rig.x_direction in ("left", "right") else travel_mm[::-1]
    return values
