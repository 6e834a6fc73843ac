"""The firmware's motion: the queue of segments, played at a pace, and the pen's own moves. Distances are in steps."""

from collections import deque
from collections.abc import Iterator, Sequence

Vector = Sequence[float]
STILL = (0.0, 0.0, 0.0)
MOST_STEPS_A_SLICE = 125


class MotorPath:
    """A job's queue of segments, played at a pace between 0, at rest, and 1, as planned."""

    def __init__(self, total: int = 0, slices: int = 1, limits: Vector = STILL, reserve: int = 0) -> None:
        """Expects total segments. Each lasts so many slices, and may differ from its neighbours by the limits."""
        self.queue: deque[Vector] = deque()
        self.played = 0
        self.pace = 0.0
        self._total, self._slices, self._limits, self._reserve = total, slices, limits, reserve
        self._previous: Vector = STILL
        self._share = 0.0

    @property
    def unsent(self) -> int:
        return self._total - self.played - len(self.queue)

    @property
    def is_low(self) -> bool:
        return self.unsent > 0 and len(self.queue) <= self._reserve

    @property
    def is_over(self) -> bool:
        return self.played == self._total

    def play(self, braking: bool) -> Vector:
        """Plays one slice, and returns how far the axes move. If the queue runs out in it, the pace stays as it was."""
        if not self.queue:
            return STILL
        if self.pace != (0 if braking else 1):
            sense = -1 if braking else 1
            self.pace = min(max(self.pace + sense * self._most_change(sense), 0), 1)
        part = min(self.pace / self._slices, 1 - self._share)
        moved, left = [part * distance for distance in self.queue[0]], self.pace / self._slices - part
        self._share += part
        if self._share >= 1:
            self._previous, self._share = self.queue.popleft(), left
            self.played += 1
            if left and self.queue:
                moved = [done + left * distance for done, distance in zip(moved, self.queue[0], strict=True)]
        return moved

    def _most_change(self, sense: int) -> float:
        most, following = 1.0, self.queue[1] if len(self.queue) > 1 else STILL
        for before, speed, after, limit in zip(self._previous, self.queue[0], following, self._limits, strict=True):
            if speed and limit:
                way = sense if speed > 0 else -sense
                spare = limit - self.pace**2 * max(way * (speed - before), way * (after - speed))
                most = min(most, max(spare, 0) / abs(speed) / self._slices)
        return most


def pen_move(way: float, moving_slices: int, waiting_slices: int) -> Iterator[Vector]:
    """Each slice of a lift or lowering, and of the wait after it. It takes longer if the motor cannot step so fast."""
    n, done = 0, 0.0
    while n < moving_slices or abs(way - done) > 1e-6:
        n += 1
        time = n / max(moving_slices, n)
        share = 2 * time**2 if time < 0.5 else 1 - 2 * (1 - time) ** 2
        steps = min(max(share * way - done, -MOST_STEPS_A_SLICE), MOST_STEPS_A_SLICE)
        yield 0, 0, steps
        done += steps
    yield from [STILL] * waiting_slices
