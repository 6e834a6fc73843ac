"""Output files and messages. All text for the terminal is made printable here."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import click

from trochplot.core.errors import InputError, Option, Words, worded
from trochplot.core.files import write_whole, writer_for
from trochplot.core.text import one_line, printable
from trochplot.core.units import decimal

if TYPE_CHECKING:
    from trochplot.core.ink import Ink
    from trochplot.core.sheet import Sheet


def as_flag(option: Option) -> str:
    """An option as it is typed on the command line."""
    name, value = re.sub("_(mm_s|mm|deg|s)$", "", option.field), option.value
    if option.field == "source":  # an argument, which has no flag
        return "SOURCE"
    if option.is_noun:
        return name.replace("_", " ")
    if isinstance(value, complex):
        value = value.real, value.imag
    if isinstance(value, tuple | float):
        value = ",".join(decimal(one, 12) for one in (value if isinstance(value, tuple) else [value]))
    typed = "" if value is None or value is True else f' "{value}"' if " " in str(value) else f" {value}"
    return f"--{name.replace('_', '-')}{printable(typed)}"


def tell(message: Words) -> None:
    print(worded(message, as_flag), file=sys.stderr, flush=True)  # unlike click.echo, this goes above a progress bar


def emit(path: Path | None, parts: Iterable[bytes]) -> None:
    """Writes to the file, or else to standard output."""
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
        from trochplot.render.ink import PICTURE_FORMATS

        writer_for(path, PICTURE_FORMATS).check(sheet, dpi)
        self._path, self._dpi = path, dpi

    def save(self, ink: Ink) -> None:
        from trochplot.render.ink import save_picture

        save_picture(self._path, ink, self._dpi)
        tell(f"Wrote {self._path}.")
