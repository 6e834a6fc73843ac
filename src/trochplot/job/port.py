"""Opens a serial port or a socket, and turns its failures into words."""

import errno
import hashlib
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import TracebackType
from typing import Self

import serial

from trochplot.core.errors import Code, InputError, MachineError
from trochplot.core.files import home
from trochplot.core.ink import Pen
from trochplot.job import locks
from trochplot.job.network import Socket, is_socket
from trochplot.job.ports import how_to_get_access, listed

_READ_S = 0.02
_WRITE_S = 2.0
_IN_USE: tuple[Code, str, str] = "port-busy", "another program is using it", "close that first"

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError,)
else:
    import termios

    _FAILURES: tuple[type[Exception], ...] = (OSError, termios.error)


class Port:
    """An open port, and the clock that its board lives by."""

    def __init__(self, device: serial.SerialBase | Socket, release: Callable[[], None] = lambda: None) -> None:
        self._device, self._release = device, release
        self.name = str(device.port)
        if device.timeout != _READ_S:
            device.timeout = _READ_S
        # On Windows before Python 3.13, time.monotonic ticks only every 15.6 ms: about one of an EiBotBoard's moves.
        self.now_s: Callable[[], float] = getattr(device, "virtual_time_s", time.perf_counter)
        self.fit_pen: Callable[[Pen], None] | None = getattr(device, "fit_pen", None)  # a simulator needs no person

    @classmethod
    def open(cls, name: str, baud: int, keep_running: bool = True, dtr: bool = True) -> Self:
        """Opens a device or a pyserial URL. With keep_running, the next program to open it does not reset an Uno."""
        # A device is locked as it opens. Nothing does that for a URL.
        key = hashlib.sha256(name.lower().encode(errors="replace")).hexdigest()[:16]
        release = locks.take(home() / "ports" / f"{key}.lock") if "://" in name else lambda: None
        if release is None:
            raise _cannot_open(name, *_IN_USE)
        try:
            device = Socket(name, _READ_S, _WRITE_S) if is_socket(name) else _serial(name, baud, keep_running, dtr)
        except ValueError as error:
            release()
            raise InputError(f"Cannot use the port {name}: {error}.") from None
        except _FAILURES as error:
            release()
            raise _cannot_open(name, *_cause(error, name)) from None
        return cls(device, release)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        with suppress(*_FAILURES):
            self._device.close()
        self._release()

    def write(self, data: bytes) -> None:
        if data:
            with self._reporting_loss():
                self._device.write(data)

    def read(self, wait: bool = True) -> bytes:
        """What has arrived, after a short wait if nothing has."""
        with self._reporting_loss():
            size = self._device.in_waiting or int(wait)  # type: ignore[union-attr]
            return self._device.read(size) if size else b""

    def discard_input(self) -> None:
        """Drops what has arrived, as opening the port again would, but with no risk of a reset."""
        while self.read(wait=False):
            pass

    @contextmanager
    def _reporting_loss(self) -> Iterator[None]:
        try:
            yield
        except _FAILURES:
            way = "network" if is_socket(self.name) else "cable"
            raise MachineError(
                f"The link to {self.name} was lost", f"check the {way}. The pen may still be down", code="link-lost"
            ) from None


def _serial(name: str, baud: int, keep_running: bool, dtr: bool) -> serial.SerialBase:
    """Opens a device. Without DTR, RTS is off too and goes off first, for RTS alone holds an ESP32 in reset."""
    device = serial.serial_for_url(name, baud, do_not_open=True, timeout=_READ_S, write_timeout=_WRITE_S)
    opens_with_both = sys.platform != "win32" and isinstance(device, serial.Serial)  # whatever pyserial is told
    device.exclusive, device.rts, device.dtr = True, dtr, dtr or opens_with_both
    device.open()
    if device.dtr != dtr:
        with suppress(OSError):  # a pseudo-terminal has no such line
            device.dtr = dtr
    _keep_dtr_on_close(device, keep_running)
    return device


def _keep_dtr_on_close(device: serial.SerialBase, keep: bool) -> None:
    """Keeps DTR up between jobs by clearing HUPCL, since an Uno resets and forgets its position when DTR rises."""
    if sys.platform != "win32" and isinstance(device, serial.Serial):
        with suppress(termios.error):  # then the next job sees a reset, and says so
            settings = termios.tcgetattr(device.fileno())
            settings[2] = settings[2] & ~termios.HUPCL if keep else settings[2] | termios.HUPCL
            termios.tcsetattr(device.fileno(), termios.TCSANOW, settings)


def _cannot_open(name: str, code: Code, cause: str, remedy: str) -> MachineError:
    return MachineError(f"Cannot open {name}: {cause}" + "." * (not remedy), remedy, code=code)


def _cause(error: Exception, name: str) -> tuple[Code, str, str]:
    """The code, the cause and the remedy for a port that did not open."""
    number, text = getattr(error, "errno", None), str(error)  # on Windows, pyserial has only the text
    if isinstance(error, socket.gaierror):
        return "no-port", "no computer or board has that name", "check it, or give the board's IP address"
    if isinstance(error, ConnectionRefusedError):
        return "no-port", "nothing listens on that port", "check its number, which is 23 on FluidNC and grblHAL"
    if is_socket(name):
        return "no-port", "it does not answer", "check the address, and that the board is on and has joined the network"
    if number == errno.ENOENT or "FileNotFoundError" in text:
        found = ", ".join(port.device for port in listed())
        return "no-port", "there is no such port", f"this computer has {found}" if found else "plug the plotter in"
    if number in (errno.EACCES, errno.EPERM) or "PermissionError" in text:
        return "port-denied", how_to_get_access(name), ""
    if number in (errno.EBUSY, errno.EAGAIN):
        return _IN_USE
    is_other_file = number == errno.EISDIR or "Could not configure port" in text
    return "no-port", "it is not a serial port" if is_other_file else text.rstrip("."), ""
