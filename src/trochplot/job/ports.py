"""This computer's serial ports, and which of them a plotter may be on."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

from serial.tools.list_ports import comports

from trochplot.core.errors import InputError, MachineError, Option
from trochplot.machine.controller import CAPABILITIES, Capabilities

AUTO, SIMULATED = "auto", "sim://"

_BOARDS = {
    (0x04D8, 0xFD92): "EiBotBoard",
    **dict.fromkeys([(0x2341, 0x43), (0x2341, 0x01), (0x2341, 0x243), (0x2A03, 0x43)], "Arduino Uno"),
    **dict.fromkeys([(0x2341, 0x10), (0x2341, 0x42), (0x2A03, 0x10), (0x2A03, 0x42)], "Arduino Mega"),
    (0x1A86, 0x7523): "CH340: a clone, a printer or a DrawCore",
    (0x1A86, 0x8040): "DrawCore",
    (0x0403, 0x6001): "FT232 adapter",
    (0x10C4, 0xEA60): "CP210x adapter, as on an ESP32",
    (0x0483, 0x5740): "STM32",
    (0x2E8A, 0x000A): "RP2040",
    (0x303A, 0x1001): "ESP32-S3",
}


@dataclass(frozen=True)
class Found:
    """A serial port of this computer."""

    device: str
    description: str
    usb_id: tuple[int, int] | None

    @property
    def board(self) -> str:
        return _BOARDS.get(self.usb_id or (0, 0), "")


def listed() -> list[Found]:
    return [
        Found(port.device, "" if port.description == "n/a" else port.description, _usb_id(port.vid, port.pid))
        for port in sorted(comports())
    ]


def resolved(name: str, firmware: Capabilities | None = None) -> str:
    """The port's name as it holds in any folder. auto opens nothing, for that would reset a bystander's board."""
    if not is_auto(name):
        if not name.strip():
            raise InputError((Option("port"), " is empty"), "give a device, a pyserial URL, or auto")
        return name if "://" in name or sys.platform == "win32" else os.path.abspath(name)  # noqa: PTH100 - keeps links
    claimed = {one.usb_id for one in CAPABILITIES.values()}
    fitting = [one for one in listed() if one.usb_id]
    if firmware:
        fitting = [one for one in fitting if (one.usb_id if one.usb_id in claimed else None) == firmware.usb_id]
    choices = [one for one in fitting if one.board] or fitting
    if not choices:
        raise MachineError("No plotter was found on USB", "plug it in, or see `trochplot ports`", code="no-port")
    if len(choices) > 1:
        devices = " and ".join(one.device for one in choices)
        raise InputError((Option("port", AUTO), f" cannot choose between {devices}"), "name one")
    return choices[0].device


def is_auto(name: str) -> bool:
    return name.lower() == AUTO


def is_simulated(name: str) -> bool:
    return name.lower().startswith(SIMULATED)


def is_present(name: str) -> bool:
    return "://" in name or any(one.device.lower() == name.lower() for one in listed()) or Path(name).exists()


def how_to_get_access(name: str) -> str:
    if sys.platform == "win32":  # which says the same of a port that is in use
        return "access is denied, so another program is probably using it; close that first"
    if sys.platform == "darwin":
        return "permission denied; allow the accessory under Privacy & Security, and use its /dev/cu.* name"
    try:
        group = Path(name).group()
    except (OSError, KeyError):
        group = "dialout"
    if group == "root":
        return f"permission denied; ask for it with `sudo chmod a+rw {name}`, or add a udev rule"
    return f"permission denied; run `sudo usermod -aG {group} $USER`, and then log in again"


def _usb_id(vendor: int | None, product: int | None) -> tuple[int, int] | None:
    return None if vendor is None or product is None else (vendor, product)
