"""Packages that only some commands need."""

from collections.abc import Iterator
from contextlib import contextmanager

from trochplot.core.errors import InputError


@contextmanager
def needing(extra: str) -> Iterator[None]:
    """For the imports of a command that lives in an extra."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] == "trochplot":
            raise
        raise InputError(
            f"This command needs the [{extra}] extra ({error.name} is missing); "
            f'in trochplot\'s folder, run `pip install ".[{extra}]"`.'
        ) from None
