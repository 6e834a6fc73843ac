"""Output files and messages."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.core.errors import InputError
from trochplot.core.files import write_whole

if TYPE_CHECKING:
    from trochplot.core.ink import Ink
    from trochplot.core.sheet import Sheet


def tell(message: str) -> None:
    print(message, file=sys.stderr, flush=True)  # unlike click.echo, this goes above a progress bar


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


class PictureFile:
    """Where a picture of ink is to go. It is checked before the work that fills it."""

    def __init__(self, path: Path, dpi: int, sheet: Sheet) -> None:
        from trochplot.render.ink import check_picture

        check_picture(path, sheet, dpi)
        self._path, self._dpi = path, dpi

    def save(self, ink: Ink) -> None:
        from trochplot.render.ink import save_picture

        save_picture(self._path, ink, self._dpi)
        tell(f"Wrote {self._path}.")
