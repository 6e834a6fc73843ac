"""The kinds of curve that users can name, which every front reads through this one table."""

from collections.abc import Callable, Mapping

from trochplot.core.errors import InputError, about, quoted, suggest
from trochplot.core.spec import Given, refuse_rest
from trochplot.core.units import plain
from trochplot.drawing.arm_series import ArmSeries, read_arms, read_train
from trochplot.drawing.figure import Figure
from trochplot.drawing.motif import Motif
from trochplot.drawing.track_series import FORMS, NOMINAL_MM, TrackSeries, TrackSpec, read_shape
from trochplot.drawing.wheel_series import WheelSeries, read_rolling
from trochplot.geometry.curves.curve import is_closed
from trochplot.geometry.roulettes.gear import KIND_NAMES

WORDY_KINDS = "epicycles", "roll"  # those that take any number of words after them

_NOT_FOR_TRACKS = "repeat", "show", "caption", "at_mm", "gear_set"
_ROLLED_TRACK = "A wheel cannot roll on a curve that was itself rolled on a track", "use another curve"


def _wheel(kind: str, ratio: object, given: Given) -> Motif:
    return WheelSeries.read(given, rolling=read_rolling(KIND_NAMES[kind], ratio))


def _epicycles(kind: str, arms: object, given: Given) -> Motif:
    if (wheels := given.pop("wheels", None)) is not None and arms is not None:
        raise InputError("Epicycles have either arms or wheels", "give only one of them")
    with about("arms"):
        chain = read_arms(arms) if wheels is None else read_train(wheels)
    return ArmSeries.read(given, arms=chain)


def _roll(kind: str, track: object, given: Given) -> Motif:
    with about("track"):
        spec = _read_track(track)
    return TrackSeries.read(given, track=spec)


def _read_track(track: object) -> TrackSpec:
    """A plain shape, or another curve: as a figure, a design's table, or its kind, ratio and pen place in words."""
    if track is None:
        raise InputError("roll needs a track", f"write it like roll {FORMS[0]}")
    if isinstance(track, Figure):
        return _track_of(track)
    if isinstance(track, Mapping):
        table = dict(track)
        refuse_rest({key: table.pop(key, None) for key in _NOT_FOR_TRACKS}, "a track", "leave it out")
        kind, ratio = table.pop("kind", ""), table.pop("arms", None) or table.pop("ratio", None)
    else:
        text = str(track).strip()
        kind, *words = text.split() if len(text.split()) > 1 else text.split(":", 2)
        if plain(kind) not in KINDS:
            return read_shape(track)
        ratio, pen = (words, []) if plain(kind) in WORDY_KINDS else (words[0] if words else None, words[1:])
        table = {"pen": " ".join(pen) or None}
    if plain(str(kind)) == "roll":
        raise InputError(*_ROLLED_TRACK)
    return _track_of(read_figure(kind, ratio, table))


def _track_of(figure: Figure) -> TrackSpec:
    if isinstance(figure.motif, TrackSeries):
        raise InputError(*_ROLLED_TRACK)
    curve, *others = (figure if figure.has_scale else figure.changed(size_mm=NOMINAL_MM, fit=None)).off_paper()
    if others or not is_closed(curve):
        raise InputError(f"A track is one closed curve, and {figure.motif} is not", f"use one like {FORMS[0]}")
    return TrackSpec(str(figure.motif), curve, figure.has_scale)


# Each reader gets the kind's name, the words after it, and the options, from which it takes those that it knows.
KINDS: dict[str, Callable[[str, object, Given], Motif]] = {
    **dict.fromkeys(KIND_NAMES, _wheel),
    "epicycles": _epicycles,
    "roll": _roll,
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
