"""The Program value: one controller's commands, and their timing."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trochplot.core.arrays import Floats, chunks, freeze


@dataclass(frozen=True, eq=False)
class Program:
    """times_s and positions_mm have one entry more than lines: line n runs from entry n to entry n + 1."""

    lines: tuple[str, ...]
    times_s: Floats
    positions_mm: Floats  # a row for each of the controller's X, Y and Z

    def __post_init__(self) -> None:
        freeze(self.times_s, self.positions_mm)

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    @property
    def byte_count(self) -> int:
        return sum(map(len, self.lines)) + len(self.lines)

    def as_bytes(self) -> Iterator[bytes]:
        for part in chunks(len(self.lines)):
            yield ("\n".join(self.lines[part]) + "\n").encode("ascii")

    def time_near_s(self, position_mm: Floats, first: int, stop: int) -> float:
        """When lines[first:stop] come closest to a position. Of equally close moments, the earliest."""
        if stop <= first:
            return float(self.times_s[first])
        starts, moves = self.positions_mm[:, first:stop], np.diff(self.positions_mm[:, first : stop + 1])
        offsets = position_mm[:, None] - starts
        shares = np.clip((offsets * moves).sum(axis=0) / np.maximum((moves**2).sum(axis=0), 1e-12), 0, 1)
        n = int(np.linalg.norm(offsets - shares * moves, axis=0).round(2).argmin())
        return float(np.interp(shares[n], [0, 1], self.times_s[first + n : first + n + 2]))
