"""Cuts the swallowtails out of a parallel curve."""

import numpy as np

from trochplot.core.arrays import Flags, Floats, Jet, Points, bisect, chunks, map_chunks
from trochplot.geometry.curves.crossings import chord_shares, made_exact
from trochplot.geometry.curves.curve import Curve, is_closed
from trochplot.geometry.curves.parallel import Parallel
from trochplot.geometry.curves.transforms import Spliced

_STEP_RAD = 0.1
_CHORDS = 32  # on each side of a tail, in a search for the crossing that closes it
_WIDENING = 2.5
_MOST_TURN_RAD = 2 * np.pi  # of one side, from the tail to that crossing


def trimmed(parallel: Parallel) -> Curve | None:
    """The parallel without its swallowtails, each cut off at the crossing that closes it.

    None if one does not close, as when nothing would be left of a closed curve. An open curve keeps such a tail.
    """
    tails = _Tails(parallel)
    cuts = tails.backward_stretches()
    is_cut = np.zeros(cuts.shape[1], dtype=bool)
    while not is_cut.all():
        if tails.is_closed and (cuts[1] - cuts[0]).sum() >= tails.end:
            return None
        cuts[:, ~is_cut] = tails.closed_off(cuts[:, ~is_cut])
        is_open = np.isnan(cuts[0])
        if tails.is_closed and is_open.any():
            return None
        cuts, is_cut = tails.merged(cuts[:, ~is_open])
    if not cuts.size:
        return parallel
    edges = np.concatenate([[0], cuts.T.ravel(), [tails.end]])
    if tails.is_closed:  # the first and the last cut may reach across the seam
        edges[[0, -1]] = max(0, edges[-2] - tails.end), min(tails.end, edges[1] + tails.end)
    stretches = tuple((start, end) for start, end in edges.reshape(-1, 2).tolist() if end - start > 1e-9 * tails.end)
    return Spliced(parallel, stretches) if stretches else None


class _Tails:
    """Finds a parallel's tails as stretches: two rows of parameters. On a closed curve they may run past its seam."""

    def __init__(self, parallel: Parallel) -> None:
        self._parallel, self.end, self.is_closed = parallel, parallel.span[1], is_closed(parallel.curve)

    def backward_stretches(self) -> Floats:
        parallel, knots = self._parallel, self._parallel.knots(_STEP_RAD)
        middles = (knots[1:] + knots[:-1]) / 2
        is_backward = map_chunks(parallel.headway, middles) < 0
        n = np.flatnonzero(is_backward[1:] != is_backward[:-1])
        edges = middles[n]
        if n.size:
            edges = bisect(lambda t: (parallel.headway(t) < 0) == is_backward[n + 1], middles[n], middles[n + 1])
        edges = np.concatenate([[0] * int(is_backward[0]), edges, [self.end] * int(is_backward[-1])])
        return self.merged(edges.reshape(-1, 2).T)[0]

    def merged(self, stretches: Floats) -> tuple[Floats, Flags]:
        """The stretches in order, with those that overlap joined, and whether each is still as it was."""
        rows: list[tuple[float, float, bool]] = []
        slack = 1e-9 * self.end
        for start, end in sorted(stretches.T.tolist()):
            rows.append((start, end, True))
            if rows[1:] and start <= rows[-2][1] + slack:
                rows[-2:] = [_joined(rows[-2], rows[-1], slack)]
        while self.is_closed and rows[1:] and rows[0][0] + self.end <= rows[-1][1] + slack:
            start, end, is_same = rows.pop(0)
            rows[-1] = _joined(rows[-1], (start + self.end, end + self.end, is_same), slack)
        table = np.array(rows).reshape(-1, 3).T
        return table[:2], table[2].astype(bool)

    def closed_off(self, tails: Floats) -> Floats:
        """Each stretch widened to the nearest crossing of what comes before it with what comes after, or NaN."""
        cuts, reaches = np.full(tails.shape, np.nan), tails[1] - tails[0] + 1e-9 * self.end
        sought = np.arange(tails.shape[1])
        while sought.size:
            is_given_up = np.zeros(sought.size, dtype=bool)
            for part in chunks(sought.size, 512):
                n = sought[part]
                cuts[:, n], is_given_up[part] = self._crossing_within(tails[:, n], reaches[n])
            reaches *= _WIDENING
            sought = sought[np.isnan(cuts[0, sought]) & ~is_given_up]
        return cuts

    def _crossing_within(self, tails: Floats, reaches: Floats) -> tuple[Floats, Flags]:
        """The nearest crossings within reach of tails, and whether it is useless to look farther."""
        room = np.array([tails[0], self.end - tails[1]])
        room = np.tile(room.sum(axis=0) / 2, (2, 1)) if self.is_closed else room
        steps = np.array([[-1], [1]]) * np.minimum(reaches, room) / _CHORDS
        t = tails[:, :, None] + steps[:, :, None] * np.arange(_CHORDS + 1)
        before, after = points = self._at(t.ravel()).value.reshape(t.shape)
        meet, *shares = chord_shares(before[:, :-1, None], before[:, 1:, None], after[:, None, :-1], after[:, None, 1:])
        remoteness = np.where(meet, np.add.outer(np.arange(_CHORDS), np.arange(_CHORDS)), 2 * _CHORDS)
        chords = np.array(np.divmod(remoteness.reshape(len(meet), -1).argmin(axis=1), _CHORDS))
        nearest = np.arange(len(meet)), *chords
        guesses = tails + steps * (chords + np.where(meet[nearest], [share[nearest] for share in shares], 0))
        cuts, is_found = made_exact(self._at, guesses, np.abs(steps))
        slack = 1e-6 * np.abs(steps)
        is_found &= meet[nearest] & (cuts[0] <= tails[0] + slack[0]) & (cuts[1] >= tails[1] - slack[1])
        legs = np.diff(points)
        turns_rad = np.abs(np.angle(legs[..., 1:] * legs[..., :-1].conj()).sum(axis=-1))
        is_given_up = ((reaches >= room) | (turns_rad > _MOST_TURN_RAD)).all(axis=0)
        return np.where(is_found, cuts, np.nan), is_given_up

    def _at(self, t: Floats) -> Jet[Points]:
        return self._parallel.at(t % self.end if self.is_closed else t.clip(0, self.end))


def _joined(
    one: tuple[float, float, bool], later: tuple[float, float, bool], slack: float
) -> tuple[float, float, bool]:
    """The union of two stretches. It is still as it was if one of them holds the other."""
    if later[1] <= one[1] + slack:
        return one
    return later if later[0] <= one[0] + slack else (one[0], later[1], False)
