"""Prints Markdown tables, and keeps a list of the targets that were missed."""

from collections.abc import Iterable, Sequence


class Report:
    """The benchmark's output. It prints tables as they come, and collects the missed targets in misses."""

    def __init__(self) -> None:
        self.misses: list[str] = []

    def table(self, title: str, heads: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [heads, ["---"] * len(heads), *rows]
        print(f"\n## {title}\n", *(f"| {' | '.join(map(str, cells))} |" for cells in lines), sep="\n", flush=True)

    def at_most(self, what: str, value: float, target: float) -> None:
        if not value <= target:
            self.misses.append(f"{what} is {value:.4g}, and should be at most {target:.4g}")


def span(values: Sequence[float], places: int = 3) -> str:
    """The range of some values as text, like "0.1 to 0.3", or one value if both ends print alike."""
    return " to ".join(dict.fromkeys(f"{pick(values):.{places}f}" for pick in (min, max))) if values else ""
