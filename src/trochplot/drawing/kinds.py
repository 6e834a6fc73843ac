"""The kinds of curve that users can name, which every front reads through this one table."""

from collections.abc import Callable

from trochplot.core.errors import InputError, about, quoted, suggest
from trochplot.core.spec import Given, refuse_rest
from trochplot.core.units import plain
from trochplot.drawing.figure import Figure
from trochplot.drawing.motif import Motif
from trochplot.drawing.series import Series, read_rolling
from trochplot.geometry.roulettes.gear import KIND_NAMES


def _series(kind: str, ratio: object, given: Given) -> Motif:
    return Series.read(given, rolling=read_rolling(KIND_NAMES[kind], ratio))


# Each reader gets the kind's name, the word after it, and the options, from which it takes those that it knows.
KINDS: dict[str, Callable[[str, object, Given], Motif]] = {
    **dict.fromkeys(KIND_NAMES, _series),
}


def read_figure(kind: object, ratio: object, given: Given) -> Figure:
    """The figure that a kind, a ratio and options ask for. Any option that it does not take is refused."""
    if (name := plain(str(kind))) not in KINDS:
        choices = [one for one in KINDS if name.endswith("id") or not one.endswith(("trochoid", "cycloid"))]
        with about("kind"):
            raise InputError(f"{quoted(str(kind))} is not a kind of curve; {suggest(name, choices)}")
    figure = Figure.read(given, motif=KINDS[name](name, ratio, given))
    refuse_rest(given, name, "leave it out")
    return figure
