"""The TimeLaw value: a path's parameter over time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from trochplot.core.arrays import Floats, Jet, freeze, interval_of, running_total


@dataclass(frozen=True, eq=False)
class TimeLaw:
    """When each place on a path is passed. Between knots, the parameter's rate changes steadily with time."""

    knots: Floats
    rates: Floats  # per second
    times_s: Floats

    def __post_init__(self) -> None:
        freeze(self.knots, self.rates, self.times_s)

    @classmethod
    def through(cls, knots: Floats, rates: Floats) -> Self:
        return cls(knots, rates, running_total(2 * np.diff(knots) / (rates[:-1] + rates[1:])))

    @classmethod
    def trapezoids(cls, stops: Floats, top_rates: Floats | float, accels: Floats | float) -> Self:
        """The trapezoidal law from rest at each stop to rest at the next: speed up, hold the top rate, brake."""
        widths = stops[1:] - stops[:-1]
        peaks = np.minimum(top_rates, np.sqrt(accels * widths))
        ramps_s = peaks / accels
        ramps, stops_s = peaks * ramps_s / 2, running_total(widths / peaks + ramps_s)
        knots, rates, times_s = table = np.zeros((3, 3 * widths.size + 1))
        knots[::3], knots[1::3], knots[2::3] = stops, stops[:-1] + ramps, stops[1:] - ramps
        times_s[::3], times_s[1::3], times_s[2::3] = stops_s, stops_s[:-1] + ramps_s, stops_s[1:] - ramps_s
        rates[1::3] = rates[2::3] = peaks
        table[::2] = np.maximum.accumulate(table[::2], axis=1)  # rounding must not let the two ramps overlap
        return cls(knots, rates, times_s)

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    def at(self, time_s: Floats) -> Jet[Floats]:
        """The parameter at these times, with its derivatives."""
        n = interval_of(self.times_s, time_s)
        change = (self.rates[n + 1] - self.rates[n]) / (self.times_s[n + 1] - self.times_s[n])
        since_s = time_s - self.times_s[n]
        rate = self.rates[n] + change * since_s
        short = np.nextafter(self.knots[n + 1], -np.inf)  # or rounding could give it the direction after a corner
        return Jet(np.minimum(self.knots[n] + since_s * (self.rates[n] + rate) / 2, short), rate, change)

    def time_at(self, t: Floats) -> Floats:
        n = interval_of(self.knots, t)
        share = (t - self.knots[n]) / (self.knots[n + 1] - self.knots[n])
        rate = np.sqrt(np.maximum((1 - share) * self.rates[n] ** 2 + share * self.rates[n + 1] ** 2, 0))
        return np.asarray(self.times_s[n] + 2 * (t - self.knots[n]) / np.maximum(self.rates[n] + rate, 1e-300))

    def motion(self, path: Callable[[Floats], Jet[Floats]], time_s: Floats) -> Jet[Floats]:
        """A path's positions at these times, with derivatives by time."""
        t = self.at(time_s)
        at = path(t.value)
        return Jet(at.value, at.first * t.first, at.first * t.second + at.second * t.first**2)
