"""Output files and messages. A file's name is checked before the work that fills it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.core.errors import InputError, one_of
from trochplot.core.files import check_writable, write_whole

if TYPE_CHECKING:
    from trochplot.core.ink import Ink
    from trochplot.core.sheet import Sheet

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

dpi_option = click.option(
    "--dpi", type=click.IntRange(10, 4800), default=150, show_default=True, metavar="N", help="Resolution of a PNG."
)


def output_option(text: str, required: bool = False) -> Decorator:
    return click.option("-o", "--output", type=Path, required=required, metavar="FILE", help=text)


def tell(message: str) -> None:
    click.echo(message, err=True)


def checked_format(path: Path, *suffixes: str) -> str:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell what to write to {path}; end its name in {one_of(suffixes)}.")
    check_writable(path)
    return path.suffix.lower()


def emit(path: Path | None, parts: Iterable[bytes]) -> None:
    """To the file, or else to standard output."""
    if path is None:
        for part in parts:
            click.echo(part, nl=False)
    else:
        write_whole(path, parts)


@dataclass(frozen=True)
class Picture:
    """Where a picture of ink is to go."""

    path: Path
    dpi: int

    @classmethod
    def checked(cls, path: Path, dpi: int, sheet: Sheet) -> Picture:
        from trochplot.render.ink import pixel_size

        if checked_format(path, ".svg", ".png") == ".png":
            pixel_size(sheet, dpi)
        return cls(path, dpi)

    def save(self, ink: Ink) -> None:
        from trochplot.render.ink import png, svg

        write_whole(self.path, [png(ink, self.dpi)] if self.path.suffix.lower() == ".png" else svg(ink))
        tell(f"Wrote {self.path}.")
