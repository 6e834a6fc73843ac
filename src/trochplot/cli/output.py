"""Output files and messages. A file's name is checked before the work that fills it."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.core.errors import InputError, one_of
from trochplot.core.files import check_writable, write_whole

if TYPE_CHECKING:
    from trochplot.core.ink import Ink
    from trochplot.core.sheet import Sheet


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)  # unlike click.echo, this goes above a progress bar


def checked_format(path: Path, *suffixes: str) -> str:
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell what to write to {path}; end its name in {one_of(suffixes)}.")
    check_writable(path)
    return path.suffix.lower()


def emit(path: Path | None, parts: Iterable[bytes]) -> None:
    """To the file, or else to standard output."""
    if path is None:
        _print(parts, newline=False)
    else:
        write_whole(path, parts)


def show(lines: Iterable[str]) -> None:
    _print(["\n".join(lines)], newline=True)


def _print(parts: Iterable[str | bytes], newline: bool) -> None:
    try:
        for part in parts:
            click.echo(part, nl=newline)
    except BrokenPipeError:  # click ends quietly when the reader has seen enough
        raise
    except OSError as error:
        raise InputError(f"Cannot write to standard output: {error.strerror}.") from None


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
