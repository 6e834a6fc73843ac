"""Output files and messages. All text for the terminal is made printable here."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.core.errors import InputError
from trochplot.core.files import write_whole
from trochplot.core.text import one_line, printable

if TYPE_CHECKING:
    from trochplot.core.ink import Ink
    from trochplot.core.sheet import Sheet


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)  # unlike click.echo, this goes above a progress bar


def emit(path: Path | None, parts: Iterable[bytes]) -> None:
    """To the file, or else to standard output."""
    if path is None:
        _print(parts)
    else:
        write_whole(path, parts)


def show(lines: Iterable[str]) -> None:
    show_in_pieces(["\n".join(map(one_line, lines))])


def show_in_pieces(pieces: Iterable[str]) -> None:
    """Prints a text that is too long to hold at once, and ends its line."""
    _print(chain(map(printable, pieces), ["\n"]))


def _print(parts: Iterable[str | bytes]) -> None:
    try:
        for part in parts:
            click.echo(part, nl=False)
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
