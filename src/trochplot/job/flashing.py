"""Builds the firmware from the sources that come with the program, and writes it to an Uno."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from trochplot.core.errors import InputError, MachineError
from trochplot.core.files import shipped_folder
from trochplot.job.port import Port

_BOOT_LOADER_BAUD = 115_200
_BUILD_S, _FLASH_S = 120, 90
_PACKAGES = {"make": "make", "avr-gcc": "gcc-avr avr-libc", "avrdude": "avrdude"}


@contextmanager
def built_image(suffix: str) -> Iterator[Path]:
    """Builds the firmware and gives its image, in a temporary folder since an installed program may be read-only."""
    _require("make", "avr-gcc")
    with tempfile.TemporaryDirectory() as name:
        folder = shutil.copytree(
            shipped_folder("firmware"), Path(name, "firmware"), ignore=shutil.ignore_patterns("build")
        )
        if complaint := _run(["make"], folder, _BUILD_S):
            raise MachineError(f"The firmware did not build; check that avr-libc is installed. {complaint}")
        yield folder / "build" / f"trochplot{suffix}"


def flash(port_name: str) -> None:
    if "://" in port_name:
        raise InputError(f"Only a real board can be flashed, not {port_name}; give a device, like /dev/ttyACM0.")
    _require(*_PACKAGES)
    with built_image(".hex") as image:
        with Port.open(port_name, _BOOT_LOADER_BAUD, keep_running=False):  # it says best why a port cannot be used
            pass
        device = str(Path(port_name).absolute()) if Path(port_name).exists() else port_name
        words = f"avrdude -p atmega328p -c arduino -b {_BOOT_LOADER_BAUD} -D -U flash:w:{image.name}:i".split()
        if complaint := _run([*words, "-P", device], image.parent, _FLASH_S):
            raise MachineError(f"The board was not flashed; check that it is an Uno, and try again. {complaint}")


def _require(*programs: str) -> None:
    if missing := [program for program in programs if not shutil.which(program)]:
        packages = " ".join(_PACKAGES[program] for program in missing)
        raise InputError(f"This needs {' and '.join(missing)}; on Debian, run `sudo apt install {packages}`.")


def _run(command: list[str], folder: Path, timeout_s: float) -> str | None:
    """Runs a build tool, and returns what went wrong, if anything."""
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=timeout_s,
        )
    except subprocess.TimeoutExpired:
        return f"{command[0]} did not finish within {timeout_s:g} s."
    said = list(dict.fromkeys(filter(None, map(str.strip, done.stderr.splitlines()))))
    return "\n  ".join([f"{command[0]} said:", *said[-6:]]) if done.returncode else None
