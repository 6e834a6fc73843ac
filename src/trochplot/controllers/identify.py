"""Tells firmwares apart by what they say."""

import re

from trochplot.controllers.native import frames

# Each is harmless to the others. None is sent before the board has had time to speak by itself.
PROBES = b"?", b"\nM115\n", b"\rV\r"
BAUDS = 115_200, 250_000

_SIGNS = {
    "grbl": rb"(?m)^(Grbl\w* [0-9]|<[A-Z][a-z]+[:0-9]*[|,][MW]Pos:)",
    "marlin": rb"FIRMWARE_NAME:|(?m:^(echo: ?)?Marlin )",
    "ebb": rb"EBB.* Version ",
}
_VARIANTS = {"fluidnc": "fluidnc", "grblhal": "grblhal", "drawcore": "drawcore", "legacy": r"grbl 0\.|,[mw]pos:"}


def firmware_in(heard: bytes) -> str | None:
    if any(map(frames.unframed, heard.split(frames.END)[1:-1])):
        return "trochplot"
    return next((name for name, sign in _SIGNS.items() if re.search(sign, heard)), None)


def grbl_variant_in(text: str) -> str:
    """The servo forks cannot be told from what they are forks of."""
    return next((name for name, sign in _VARIANTS.items() if re.search(sign, text.lower())), "stock")
