"""Plain text tables, which read the same on a terminal and in a file."""

from collections.abc import Iterable, Sequence

from trochplot.core.text import one_line


def columns(rows: Iterable[Sequence[object]], align: str = "") -> list[str]:
    """Lays out rows as lines of aligned columns. align has < or > for each column; the rest go left."""
    cells = [[one_line(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = align.ljust(len(widths), "<")
    return ["  ".join(f"{cell:{sides[n]}{widths[n]}}" for n, cell in enumerate(row)).rstrip() for row in cells]
