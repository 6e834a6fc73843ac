"""Runs a command as a process of its own, so that its time and memory are a user's."""

import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

# A child's peak memory starts at its parent's, so a small process stands between this one and the one measured.
_METER = """
import os, sys, time
start_s = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - start_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Run:
    """A finished command's wall time, peak memory, standard output and exit status."""

    seconds: float
    megabytes: float
    printed: bytes
    status: int = 0
    complaint: bytes = b""  # its standard error
    cpu_seconds: float = 0.0


def metered(command: Sequence[object], folder: Path, check: bool = True) -> Run:
    environment = os.environ | {"TROCHPLOT_HOME": str(folder)}  # not the user's saved profile
    meter = [sys.executable, "-S", "-c", _METER, *map(str, command)]
    done = subprocess.run(meter, cwd=folder, env=environment, capture_output=True, check=check)
    *printed, figures = done.stdout.splitlines()
    seconds, cpu_seconds, kilobytes = map(float, figures.split())
    return Run(seconds, 1024 * kilobytes / 1e6, b"\n".join(printed), done.returncode, done.stderr, cpu_seconds)
