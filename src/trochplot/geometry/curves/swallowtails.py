"""Cuts the swallowtails out of a parallel curve."""

import numpy as np

from trochplot.core.arrays import Flags, Floats, Jet, Points, chunks, map_chunks
from trochplot.geometry.curves.crossings import chord_shares, refined_crossings
from trochplot.geometry.curves.curve import Curve, is_closed
from trochplot.geometry.curves.parallel import Parallel
from trochplot.geometry.curves.transforms import Spliced

_STEP_RAD = 0.1
_CHORDS = 32  # on each side of a tail, in a search for the crossing that closes it
_FIRST_REACH = 1 / 16  # in knots
_WIDENING = 4
_JOINED_MM = 1e-7
_UNSEEN_MM = 1e-3  # a shorter tail may be too thin for its crossing to be found, and then stays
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
        is_visible = tails.lengths_mm(cuts) > _UNSEEN_MM
        cuts[:, ~is_cut] = tails.closed_off(cuts[:, ~is_cut])
        is_open = np.isnan(cuts[0])
        if tails.is_closed and (is_open & is_visible).any():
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
        # The search counts in knots, which crowd wherever the parallel turns fast.
        knots = parallel.knots(_STEP_RAD)
        self._knots = knots
        if self.is_closed:
            self._knots = np.add.outer(self.end * np.arange(-1, 3), knots[:-1]).ravel()

    def backward_stretches(self) -> Floats:
        parallel, knots = self._parallel, self._parallel.knots(_STEP_RAD)
        middles = (knots[1:] + knots[:-1]) / 2
        is_backward = map_chunks(parallel.forward_speed, middles) < 0
        edges = knots[np.flatnonzero(np.diff(is_backward, prepend=False, append=False))]  # its cusps are among them
        return self.merged(edges.reshape(-1, 2).T)[0]

    def lengths_mm(self, stretches: Floats) -> Floats:
        t = np.linspace(stretches[0], stretches[1], 5)
        return np.asarray(np.abs(np.diff(self._at(t.ravel()).value.reshape(t.shape), axis=0)).sum(axis=0))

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
        cuts, reach = np.full(tails.shape, np.nan), _FIRST_REACH
        sought = np.arange(tails.shape[1])
        while sought.size:
            is_given_up = np.zeros(sought.size, dtype=bool)
            for part in chunks(sought.size, 512):
                n = sought[part]
                cuts[:, n], is_given_up[part] = self._crossing_within(tails[:, n], reach)
            reach *= _WIDENING
            sought = sought[np.isnan(cuts[0, sought]) & ~is_given_up]
        return cuts

    def _crossing_within(self, tails: Floats, reach: float) -> tuple[Floats, Flags]:
        """The nearest crossings within so many knots of tails, and whether it is useless to look farther."""
        numbers = np.arange(self._knots.size)
        limits = np.array([[0], [self.end]]) + np.zeros(tails.shape)
        if self.is_closed:  # short of the far side, where the two searches would meet
            limits = tails + np.array([[-1], [1]]) * 0.499 * (self.end - (tails[1] - tails[0]))
        starts = np.interp(tails, self._knots, numbers)
        room = np.interp(limits, self._knots, numbers) - starts
        t = np.interp(np.linspace(starts, starts + room.clip(-reach, reach), _CHORDS + 1, axis=2), numbers, self._knots)
        before, after = points = self._at(t.ravel()).value.reshape(t.shape)
        legs = np.diff(points)
        turns_rad = np.abs(np.angle(legs[..., 1:] * legs[..., :-1].conj()).sum(axis=-1))
        is_given_up = ((reach >= np.abs(room)) | (turns_rad > _MOST_TURN_RAD)).all(axis=0)

        meet, *shares = chord_shares(before[:, :-1, None], before[:, 1:, None], after[:, None, :-1], after[:, None, 1:])
        remoteness = np.where(meet, np.add.outer(np.arange(_CHORDS), np.arange(_CHORDS)), 2 * _CHORDS)
        cuts, n = np.full(tails.shape, np.nan), np.flatnonzero(meet.any(axis=(1, 2)))
        if n.size:
            chords = np.array(np.divmod(remoteness[n].reshape(n.size, -1).argmin(axis=1), _CHORDS))
            near, far = (t[[[0], [1]], n, chords + end] for end in (0, 1))
            guesses = near + (far - near) * [share[n, *chords] for share in shares]
            found = refined_crossings(self._at, guesses, np.abs(far - near))[0]
            one, other = self._at(found.ravel()).value.reshape(found.shape)
            slack = 1e-9 * self.end
            encloses = (found[0] <= tails[0, n] + slack) & (found[1] >= tails[1, n] - slack)
            cuts[:, n] = np.where(encloses & (np.abs(one - other) < _JOINED_MM), found, np.nan)
        return cuts, is_given_up

    def _at(self, t: Floats) -> Jet[Points]:
        return self._parallel.at(t % self.end if self.is_closed else t.clip(0, self.end))


def _joined(
    one: tuple[float, float, bool], later: tuple[float, float, bool], slack: float
) -> tuple[float, float, bool]:
    """The union of two stretches. It is still as it was if one of them holds the other."""
    if later[1] <= one[1] + slack:
        return one
    return later if later[0] <= one[0] + slack else (one[0], later[1], False)
