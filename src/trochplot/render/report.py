"""An analysis, a search and a gear's dimensions, as text for people."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from trochplot.core.units import decimal, format_length
from trochplot.geometry.gears.spur import CycloidalGear, InvoluteGear, Pair, SpurGear
from trochplot.geometry.roulettes.analysis import MAX_LISTED, Facts
from trochplot.geometry.roulettes.circles import transitions
from trochplot.geometry.roulettes.gear import Gear
from trochplot.geometry.roulettes.jaekel import Iteration
from trochplot.geometry.roulettes.zones import Counts, Zone
from trochplot.render.columns import columns

_NEAR_CIRCLE = 1e-4  # of its radius: a pen place so close to a special circle was probably meant to be on it
_FEATURES = {
    "crossings": "Crossings",
    "tangencies": "Touch points",
    "inflections": "Inflections",
    "cusps": "Cusps",
    "flat_points": "Flat points",
    "corners": "Corners",
}
ROLLS = {"epi": "outside", "hypo": "inside", "peri": "around"}


def _number(value: float) -> str:
    return f"{value:.10g}"


def _mm(value: float) -> str:
    return f"{_number(value)} mm"


def _section(title: str, lines: Iterable[str]) -> list[str]:
    return [title, *(f"  {line}" for line in lines), ""]


def gear_report(facts: Facts, most_rows: int | None) -> list[str]:
    """The lines on a gear and its special circles, which hold for every pen place."""
    if facts["kind"] == "involute":
        rows = [("Base circle", f"radius {_mm(facts['base_radius_mm'])}"), ("Turns", _number(facts["turns"]))]
        return _section("Involute: a line rolls on a circle", columns(rows))
    if facts["kind"] == "ortho":
        title = "Orthotrochoid: a wheel rolls on a line"
        rows = [("Wheel", f"radius {_mm(facts['wheel_radius_mm'])}"), ("Arches", _number(facts["turns"]))]
    else:
        kind = facts["kind"]
        title = f"{kind.capitalize()}trochoid {facts['ratio']}: the wheel rolls {ROLLS[kind]} the fixed one"
        i = Fraction(facts["i_Z"], facts["i_N"])
        rows = [
            ("Family", facts["family"]),
            ("Signed ratio", f"i_Z = {facts['i_Z']:+}, i_N = {facts['i_N']:+}, i = {i}, m = {i + 1}"),
            ("Signed radii", f"r_R = {facts['r_R_mm']:+.10g} mm, r_G = {facts['r_G_mm']:+.10g} mm"),
            ("Lobes", str(facts["lobes"])),
            ("Turns to close", str(facts["turns"])),
            ("Crossings", f"n_S0 = {facts['n_S0']:,} at least, n_Smax = {facts['n_Smax']:,} at most"),
        ]
    radii = [("BALL", "ball", facts["ball_radius_mm"]), ("Centrode", "cusp", facts["centrode_radius_mm"])]
    radii += [(f"Transition {n}", f"transition:{n}", mm) for n, mm in enumerate(facts["transition_radii_mm"], 1)]
    radii += [("Centre", "centre", facts["centre_radius_mm"])] if facts["centre_radius_mm"] else []
    table = [(name, pen, _number(mm / facts["wheel_radius_mm"]), _number(mm)) for name, pen, mm in radii]
    lines = _shortened(columns([("Circle", "--pen", "wheel radii", "mm"), *table]), most_rows)
    return _section(title, columns(rows)) + _section("Special circles on the wheel", lines)


def zones_report(facts: Facts, most_rows: int | None) -> list[str]:
    def span(zone: Facts) -> str:
        radii_mm = zone["inner_radius_mm"], zone["outer_radius_mm"]
        inner, outer = (mm and mm / facts["wheel_radius_mm"] for mm in radii_mm)
        if outer is None:
            return f"above {inner:.6g}"
        return f"{inner:.6g}" if inner == outer else f"{inner:.6g} to {outer:.6g}"

    def others(zone: Facts) -> str:
        words = Counts(**zone["counts"] | {"crossings": 0}).in_words()
        return ", ".join(words + [f"{zone['j']:,}-fold point at the centre"] * (zone["j"] > 0))

    rows = [
        (one["name"], span(one), one["form"], f"{one['counts']['crossings']:,}", others(one)) for one in facts["zones"]
    ]
    lines = columns([("Pen", "wheel radii", "Form", "Crossings", "Other features"), *rows], "<<<>")
    title = "Zones, with counts for each arch (they go on without end)" if facts["kind"] == "ortho" else "Zones"
    return _section(title, _shortened(lines, most_rows))


def curve_report(facts: Facts, most_rows: int | None) -> list[str]:
    rows = []
    if "zone" in facts:
        rows += [("Pen", f"{_number(facts['pen_r'])} wheel radii, {_mm(facts['pen_mm'])}"), ("Zone", facts["zone"])]
        offset, circle = facts["nearest_circle"]["relative_offset"], facts["nearest_circle"]["pen"]
        if facts["zone"].startswith(("between", "inside", "outside")) and abs(offset) < _NEAR_CIRCLE:
            rows.append(("", f"off a circle by only {abs(offset):.1e} of its radius; --pen {circle} is exactly on it"))
        rows.append(("Form", ", ".join(filter(None, [facts["form"], facts["shape"]]))))
    rows += _measures(facts, {"crossings": " (n_S)", "tangencies": " (n_T)"})
    if facts.get("j"):
        rows.append(("j-fold point", f"j = {facts['j']:,} of the crossings merge at the centre"))
    if twin := facts.get("twin"):
        rows.append(("Twin gear", twin["command"] or f"{twin['kind']} {twin['ratio']}, whose terms are over the limit"))
    return _section("This curve", columns(rows)) + _feature_lists(facts, most_rows)


def survey_report(facts: Facts, most_rows: int | None) -> list[str]:
    """The lines on a curve for which there is no theory."""
    lines = []
    if arms := facts.get("arms"):
        table = [("radius, mm", "turns", "phase", "")]
        for arm in arms:
            drift = [f"to {arm['radius_to_mm']:.6g} mm"] * (arm["radius_to_mm"] != arm["radius_mm"])
            drift += [f"twists by {arm['twist_deg']:g}°"] * bool(arm["twist_deg"])
            table.append((f"{arm['radius_mm']:.6g}", arm["turns"], f"{arm['phase_deg']:g}°", ", ".join(drift)))
        lines = _section("Arms", _shortened(columns(table, ">>>"), most_rows))
    elif facts["kind"] == "roll":
        to = f", drifting to {_mm(facts['pen_to_mm'])}" * (facts["pen_to_mm"] != facts["pen_mm"])
        wheel = [
            ("Track", f"{format_length(facts['track_length_mm'])} round"),
            ("Wheel", f"radius {_mm(facts['wheel_radius_mm'])}"),
            ("Pen", f"{_mm(facts['pen_mm'])} from its centre{to}"),
            ("Lobes", f"{facts['lobes']:g} in each circuit"),
        ]
        lines = _section(f"A wheel rolls {'inside' if facts['is_inside'] else 'outside'} a track", columns(wheel))
    rows = [("Symmetry", _symmetry(facts)), *_measures(facts, {})]
    return lines + _section("This curve, measured numerically", columns(rows)) + _feature_lists(facts, most_rows)


def _symmetry(facts: Facts) -> str:
    rotations, mirrors = facts["symmetry"]["rotations"], facts["symmetry"]["mirror_lines"]
    if not facts["is_closed"]:
        return "none is sought in an open curve"
    parts = [f"{rotations}-fold"] * (rotations > 1) + [f"{mirrors} mirror line{'s' * (mirrors > 1)}"] * (mirrors > 0)
    return ", with ".join(parts) or ("none" if rotations else "that of a circle")


def _measures(facts: Facts, symbols: dict[str, str]) -> list[tuple[str, str]]:
    bend, counts = facts["tightest_bend_mm"], facts["counts"]
    sharp = "a corner" if counts.get("corners") and not counts["cusps"] else "a cusp"
    return [
        ("Size", _mm(facts["size_mm"])),
        ("Length", format_length(facts["length_mm"])),
        ("Tightest bend", "none" if bend is None else f"radius {_mm(bend)}" if bend else sharp),
        *(
            (title + symbols.get(name, ""), "too many to find" if counts[name] is None else f"{counts[name]:,}")
            for name, title in _FEATURES.items()
            if name in counts
        ),
    ]


def _feature_lists(facts: Facts, most_rows: int | None) -> list[str]:
    lines, places = [], (6 if "symmetry" in facts else 9) + 3 * (facts["size_mm"] <= 10)
    for name, title in _FEATURES.items():
        if facts["counts"].get(name):
            coordinates = _coordinates(facts.get(name), places, most_rows)
            lines += _section(f"{title}, in mm from the centre", coordinates)
    return lines


def _coordinates(items: list[Facts] | None, places: int, most_rows: int | None) -> list[str]:
    if items is None:
        return [f"over {MAX_LISTED:,}, too many to list"]
    rows = [("x", "y", "")]
    for item in items:
        pairs = f"{n:,} pairs" if (n := item.get("multiplicity", 1)) > 1 else ""
        rows.append((f"{item['x_mm']:z.{places}f}", f"{item['y_mm']:z.{places}f}", pairs))
    return _shortened(columns(rows, ">>"), most_rows)


def _shortened(lines: list[str], most_rows: int | None) -> list[str]:
    """Cuts a table to its heading and most_rows rows, and says how many are left out."""
    if most_rows is None or len(lines) <= most_rows + 2:
        return lines
    return [*lines[: most_rows + 1], f"and {len(lines) - 1 - most_rows:,} more; --all lists them"]


def iteration_report(gear: Gear, iterations: Sequence[Iteration]) -> Iterator[str]:
    if not iterations:
        yield from _section("Jäkel's iteration", [f"{gear} has no transition circle."])
    for one in iterations:
        rows = [("γ0", f"{one.gamma0_rad:z.15f} rad")]
        rows += [(f"step {n}" if n else "start", f"φ = {phi:z.15f} rad") for n, phi in enumerate(one.angles_rad)]
        if not one.angles_rad:
            rows.append(("steps", "none: this is the centre circle, where the iteration is singular"))
        radius = "the steps did not settle" if one.radius_r is None else f"{one.radius_r:.13g} wheel radii"
        rows.append(("radius", radius))
        rows.append(("bracketed", f"{transitions(gear).radii_r[one.number - 1]:.13g} wheel radii"))
        yield from _section(f"Jäkel's iteration for transition {one.number}", columns(rows))


def search_report(found: Iterable[tuple[Gear, Zone, str]]) -> list[str]:
    def pen_distances(zone: Zone) -> str:
        if zone.is_circle:
            return f"{zone.inner_r:.4g}r only"
        return f"above {zone.inner_r:.4g}r" if zone.outer_r > 1e300 else f"{zone.inner_r:.4g}r to {zone.outer_r:.4g}r"

    rows = [
        (f"{gear} --pen {pen}", gear.lobes, gear.turns, pen_distances(zone), ", ".join(zone.counts.in_words()))
        for gear, zone, pen in found
    ]
    return columns([("Source", "Lobes", "Turns", "Pens that give it", "Features"), *rows], "<>>")


def spur_report(gears: Sequence[SpurGear]) -> list[str]:
    first = gears[0]
    table: list[list[object]] = [["Teeth", *(gear.teeth for gear in gears)]]
    names = {"Tip": "tip_radius_mm", "Pitch": "pitch_radius_mm", "Base": "base_radius_mm", "Root": "root_radius_mm"}
    table += [
        [f"{name} radius, mm", *(decimal(getattr(gear, key), 4) for gear in gears)]
        for name, key in names.items()
        if hasattr(first, key)
    ]
    rows = [("Module", _mm(first.module_mm))]
    if isinstance(first, InvoluteGear):
        table.append(["Undercut", *("yes" if isinstance(g, InvoluteGear) and g.is_undercut else "no" for g in gears)])
        rows.append(("Flanks", f"involute, β = {first.beta_deg:g}°, pressure angle {90 - first.beta_deg:g}°"))
        fewest, in_tables = first.fewest_teeth_without_undercut, first.fewest_teeth_in_tables
        aside = f" (tables give {in_tables}, for a cutter with a shorter straight side)" * (in_tables != fewest)
        rows.append(("No undercut from", f"{fewest} teeth{aside}"))
    elif isinstance(first, CycloidalGear):
        rows.append(("Flanks", f"cycloidal, rolling circle of radius {_mm(first.rolling_radius_mm)}"))
    if len(gears) == 2:
        ratio = Pair(*gears).contact_ratio
        rows.append(("Centre distance", _mm(sum(gear.pitch_radius_mm for gear in gears))))
        rows.append(("Contact ratio", f"{ratio:.3f}" + " (under 1: the pair would not run smoothly)" * (ratio < 1)))
    return [*columns(rows), "", *columns(table, "<>>")]
