"""Packages that only some commands need."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from trochplot.core.errors import InputError


@contextmanager
def requires_extra(extra: str) -> Iterator[None]:
    """Guards imports from an optional extra, and turns a missing package into advice on installing it."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] == "trochplot":
            raise
        raise InputError(
            f'This needs the [{extra}] extra ({error.name} is missing); run `pip install ".[{extra}]"` in '
            f"trochplot's folder, or `pip install {' '.join(_packages(extra))}` anywhere."
        ) from None


def _packages(extra: str) -> list[str]:
    from importlib.metadata import requires

    wanted = [line for line in requires("trochplot") or [] if re.search(f"extra == .{extra}.", line)]
    return [re.split(r"[^\w-]", line)[0] for line in wanted]
