"""What changes too often for the disk, in memory that the server and the worker share."""

import ctypes
import time


class LiveState(ctypes.Structure):
    """The worker's heartbeat, its progress in the current drawing, and the flag that stops the exhibit.

    It has no lock, for a process that dies must not leave one behind. A torn read lasts one frame of a view.
    """

    _fields_ = (
        ("must_stop", ctypes.c_bool),
        ("has_connected", ctypes.c_bool),  # or has tried to
        ("is_drawing", ctypes.c_bool),
        ("pen_down", ctypes.c_bool),
        ("heartbeat_s", ctypes.c_double),
        ("number", ctypes.c_int64),  # of the job that the rest is about
        ("t_start", ctypes.c_double),
        ("t_end", ctypes.c_double),
        ("t", ctypes.c_double),
        ("progress", ctypes.c_double),
        ("left_s", ctypes.c_double),
    )

    def heartbeat(self) -> None:
        self.heartbeat_s = time.monotonic()

    @property
    def silence_s(self) -> float:
        return float(time.monotonic() - self.heartbeat_s)
