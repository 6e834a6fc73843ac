"""Opens a serial port, and turns its failures into words."""

import errno
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import TracebackType
from typing import Self

import serial
from serial.tools.list_ports import comports

from trochplot.core.errors import InputError, MachineError

_READ_S = 0.05
_WRITE_S = 2.0

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    _FAILURES: tuple[type[Exception], ...] = (OSError, termios.error)


class Port:
    """An open port, and the clock that its board lives by."""

    def __init__(self, device: serial.SerialBase) -> None:
        self._device = device
        if device.timeout != _READ_S:
            device.timeout = _READ_S
        self.now_s: Callable[[], float] = getattr(device, "virtual_time_s", time.monotonic)

    @classmethod
    def open(cls, name: str, baud: int, keep_running: bool = True) -> Self:
        """name is a device or a pyserial URL. With keep_running, the next program to open it does not reset an Uno."""
        try:
            device = serial.serial_for_url(name, baud, timeout=_READ_S, write_timeout=_WRITE_S, exclusive=True)
        except ValueError as error:
            raise InputError(f"Cannot use the port {name}: {error}.") from None
        except _FAILURES as error:
            raise MachineError(f"Cannot open {name}: {_cause(error)}.") from None
        _keep_dtr_on_close(device, keep_running)
        return cls(device)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        with suppress(*_FAILURES):
            self._device.close()

    def write(self, data: bytes) -> None:
        if data:
            with self._reporting_loss():
                self._device.write(data)

    def read(self) -> bytes:
        """What has arrived, after a short wait if nothing has."""
        with self._reporting_loss():
            return self._device.read(self._device.in_waiting or 1)  # type: ignore[attr-defined]

    @contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        try:
            yield
        except _FAILURES:
            raise MachineError(
                f"The link to {self._device.port} was lost; check the cable. The pen may still be down."
            ) from None


def _keep_dtr_on_close(device: serial.SerialBase, keep: bool) -> None:
    """An Uno resets when DTR rises, and forgets its position. With HUPCL clear, DTR stays up between jobs."""
    if sys.platform != "win32" and isinstance(device, serial.Serial):
        with suppress(termios.error):  # then the next job sees a reset, and says so
            settings = termios.tcgetattr(device.fileno())
            settings[2] = settings[2] & ~termios.HUPCL if keep else settings[2] | termios.HUPCL
            termios.tcsetattr(device.fileno(), termios.TCSANOW, settings)


def _cause(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code == errno.ENOENT:
        found = ", ".join(sorted(port.device for port in comports()))
        return f"there is no such port; {f'this computer has {found}' if found else 'plug the plotter in'}"
    if code == errno.EACCES:
        return "permission denied; on Linux, join the group that owns the port (usually dialout) and log in again"
    if code in (errno.EBUSY, errno.EAGAIN):
        return "another program is using it; close that first"
    if code == errno.EISDIR or "Could not configure port" in str(error):
        return "it is not a serial port"
    return str(error).rstrip(".")
