"""Tells firmwares apart by what they say."""

import re

from trochplot.controllers.native import frames
from trochplot.core.errors import MachineError, Option

# A probe for one firmware is harmless to the others. None is sent before the board has had time to speak by itself.
PROBES = b"?", b"\nM115\n", b"\rV\r"
BAUDS = 115_200, 250_000

FLASH = "put trochplot's firmware on it with `trochplot firmware flash --port PORT`"

_NAMES = {
    "grbl": "Grbl",
    "marlin": "Marlin",
    "ebb": "an EiBotBoard's firmware",
    "trochplot": "trochplot's own firmware",
}
_SIGNS = {
    "grbl": rb"(?m)^(Grbl\w* [0-9]|<[A-Z][a-z]+[:0-9]*[|,][MW]Pos:|error:([0-9]+\r| [A-Z])|\[MSG:INFO: )",
    "marlin": rb"FIRMWARE_NAME:|(?m:^(echo: ?)?Marlin |^echo:Unknown command)",
    "ebb": rb"EBB.* Version |(?m:^![0-9]+ Err: )",
}
_VARIANTS = {
    "fluidnc": r"fluidnc|\[msg:info: ",
    "grblhal": "grblhal",
    "drawcore": "drawcore",
    "legacy": r"grbl 0\.|,[mw]pos:",
}


def firmware_in(heard: bytes) -> str | None:
    if any(map(frames.unframed, heard.split(frames.END)[1:-1])):
        return "trochplot"
    return next((name for name, sign in _SIGNS.items() if re.search(sign, heard)), None)


def refuse_other(firmware: str, heard: bytes) -> None:
    """Raises if the bytes heard plainly come from another firmware than the one named."""
    if (other := firmware_in(heard)) and other != firmware:
        also = f"; or {FLASH}" * (firmware == "trochplot" and other == "grbl")
        cause = f"The board runs {_NAMES[other]}, but the profile is for {_NAMES[firmware]}."
        advice = " Run `trochplot setup`, or choose another ", Option("machine"), f"{also}."
        raise MachineError((cause, advice), code="wrong-firmware")


def not_found_error(heard: str, remedy: str) -> MachineError:
    """The failure to find a board. heard describes what it sent in place of an answer, if anything."""
    cause = f"The board sent {heard}" if heard else "The board does not answer"
    return MachineError(cause, remedy, code="garbled" if heard else "no-answer")


def check_the_port(baud: int) -> str:
    """The advice for a board that says nothing, or nothing that makes sense."""
    return f"check the port, the power, and the profile's firmware and baud rate ({baud})"


def grbl_variant_in(text: str) -> str:
    """The variant of Grbl that a board's output shows. The servo forks cannot be told from their originals."""
    return next((name for name, sign in _VARIANTS.items() if re.search(sign, text.lower())), "stock")
