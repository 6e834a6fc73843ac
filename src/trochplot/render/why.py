"""Why a curve looks as it does, in plain sentences made from its analysis."""

from fractions import Fraction

from trochplot.geometry.roulettes.analysis import Facts
from trochplot.render.report import ROLLS


def why(facts: Facts, has_pen: bool = True) -> str:
    """Without a pen, it speaks of all the curves of a gear."""
    if "symmetry" in facts:
        return " ".join(filter(None, [_of_mechanism(facts), _of_drift(facts), _of_offset(facts)]))
    if facts["kind"] == "involute":
        return "The pen is on the end of a taut string that unwinds from a circle, so it spirals out at even spacing."
    return _of_pen(facts) if has_pen else _of_gear(facts)


def _count(number: float, noun: str) -> str:
    return f"one {noun}" if number == 1 else f"{number:,g} {noun}s"


def _times(number: float) -> str:
    return "once" if number == 1 else "twice" if number == 2 else f"{number:,g} times"


def _of_gear(facts: Facts) -> str:
    if facts["kind"] == "ortho":
        return "The wheel rolls along a line, so each of its turns draws one arch, whose shape the pen's place decides."
    lobes, turns = facts["lobes"], abs(facts["i_N"])
    return (
        f"The wheel rolls {ROLLS[facts['kind']]} a fixed one that is {facts['ratio']} of its size, so the curve closes "
        f"after {_count(turns, 'trip')} round, with {_count(lobes, 'lobe')}, whose shape the pen's place decides."
    )


def _of_pen(facts: Facts) -> str:
    counts, lobes, is_outward = facts["counts"], facts["lobes"], facts.get("family") != "inward"
    inside, outside = ("Inside", "Outside") if is_outward else ("Outside", "Inside")
    crosses = f"and the line crosses itself {_times(counts['crossings'])}" * bool(counts["crossings"])
    return {
        "circle": "On the hub, the pen is simply carried round, so it draws a circle.",
        "level": "On the hub, the pen is simply carried along, so it draws a straight line.",
        "line": "The wheel is half the size of the ring, so a pen on its rim runs to and fro in a straight line.",
        "ellipse": "The wheel is half the size of the ring, so this pen draws an exact ellipse.",
        "round": f"{inside} the BALL circle, the pen always steers the same way, so the curve is round all over.",
        "flat": "On the BALL circle, the pen steers straight ahead for a moment, "
        f"so the curve has {_count(counts['flat_points'], 'almost straight side')}.",
        "wavy": "Between the BALL circle and the rim, the pen steers left and right in turn, "
        f"so the curve bends inward {_times(lobes)}.",
        "cusp": "On the rim, or centrode, the pen stops whenever it meets the track, "
        f"so the curve has {_count(counts['cusps'], 'sharp corner')}.",
        "loops": f"{outside} the rim, the pen swings backwards for a moment, so the curve has {_count(lobes, 'loop')}.",
        "touch": "On this transition circle, the loops are just big enough to touch, "
        f"in {_count(counts['tangencies'], 'place')}.",
        "overlap": "This far from the rim, the loop is so big that it goes right round the middle."
        if lobes == 1 and facts["kind"] != "ortho"
        else ", ".join(filter(None, ["This far from the rim, the big loops overlap", crosses])) + ".",
        "centre": "The pen is as far from the hub as the hub is from the middle, "
        f"so it hits the middle {_times(lobes)}.",
    }[facts["reason"]]


def _of_mechanism(facts: Facts) -> str:
    if facts["kind"] == "roll":
        side, lobes = "inside" if facts["is_inside"] else "outside", round(facts["lobes"], 4)
        share = round(facts["pen_mm"] / facts["wheel_radius_mm"], 9)
        pen = (
            "on the hub, only follows the track"
            if not share
            else "inside the rim, makes a wave each time"
            if share < 1
            else "on the rim, stops in a sharp corner each time"
            if share == 1
            else "outside the rim, swings back in a loop each time"
        )
        return f"The wheel rolls {side} the track and comes round {_times(lobes)} in a circuit, and the pen, {pen}."
    if facts["kind"] != "epicycles":
        return ""
    arms, rotations = facts["arms"], facts["symmetry"]["rotations"]
    longest = max(arms, key=lambda arm: arm["radius_mm"])
    trips = float(abs(Fraction(longest["turns"]) * Fraction(facts["cycles"])))
    if longest["wheel_radius_mm"] is None:
        opening, parts = f"The pen rides on {_count(len(arms), 'turning arm')}", "arms"
    else:
        train = f"the last of {len(arms)} wheels, each rolling on the one before"
        opening, parts = f"The pen rides on {train if arms[2:] else 'a wheel that rolls on a fixed one'}", "wheels"
    if rotations > 1:
        repeats = f"so the curve repeats itself {_times(rotations)} round its centre"
        return f"{opening}, and the {parts} keep coming back into the same pose, {repeats}."
    return f"{opening}, and the {parts} are back where they began after {_count(trips, 'trip')} round."


def _of_drift(facts: Facts) -> str:
    arms = facts.get("arms", [])
    creeps = facts.get("pen_to_mm") != facts.get("pen_mm") or any(a["radius_to_mm"] != a["radius_mm"] for a in arms)
    has_wheel = not arms or arms[-1]["wheel_radius_mm"]
    changes = {
        "the pen creeps across its wheel" if has_wheel else "an arm changes its length": creeps,
        "an arm slips out of step": any(arm["twist_deg"] for arm in arms),
        f"the figure turns by {facts.get('twist_deg', 0):g}°": facts.get("twist_deg"),
        f"the figure {'shrinks' if facts.get('scale_to', 1) < 1 else 'grows'}": facts.get("scale_to", 1) != 1,
    }
    if not (told := [change for change, holds in changes.items() if holds]):
        return ""
    return f"Over {_count(facts['laps'], 'lap')} {' and '.join(told)}, so the line comes back beside itself."


def _of_offset(facts: Facts) -> str:
    if not (offset_mm := facts.get("offset_mm")):
        return ""
    sides = ("outside", "inside") if facts["is_closed"] else ("to the right of", "to the left of")
    of = {"trochoid": "the trochoid", "ortho": "the wheel's curve", "involute": "the involute"}
    line = f"This line keeps {abs(offset_mm):g} mm {sides[offset_mm < 0]} {of.get(facts['kind'], 'that curve')}"
    if facts["is_trimmed"]:
        return f"{line}, with a corner wherever a bend is too tight for it to follow."
    if facts["counts"]["cusps"]:
        return f"{line}, and doubles back in a swallowtail wherever a bend is too tight for it to follow."
    return f"{line} all the way."
