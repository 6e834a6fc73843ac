"""Failures that are reported to the user in words, each with its exit status."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

from trochplot.core.text import printable


class TrochplotError(Exception):
    """Any failure that trochplot expects. Its text is a message for a person."""

    exit_status = 1
    job: int | None = None  # the number of the job that it has left unfinished

    def __str__(self) -> str:
        return printable(super().__str__())


class InputError(TrochplotError):
    """The request is wrong. The message names the cause and what would work."""

    exit_status = 2
    _key: str | None = None


class Remedy(NamedTuple):
    """A piece of advice, with the values that a request's options have once it is followed, if they are known."""

    words: str
    options: Mapping[str, object] = MappingProxyType({})


class Misfit(InputError):
    """A drawing does not suit its paper or its machine.

    The remedy comes from the one check that failed, so another may refuse it; a caller that knows the whole request
    can try it first. One that takes a search is given as a function, since a mere trial has no use for it.
    """

    is_in_file = False  # then the remedy is about the file's keys

    def __init__(self, cause: str, remedy: str | Remedy | Callable[[], Remedy]) -> None:
        super().__init__(cause)
        self.cause, self._remedy = cause, remedy

    @cached_property
    def remedy(self) -> Remedy:
        remedy = self._remedy() if callable(self._remedy) else self._remedy
        return Remedy(remedy) if isinstance(remedy, str) else remedy

    def __str__(self) -> str:
        return printable(f"{self.cause}; {self.remedy.words}.")

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        """So that it can come back from another process."""
        return InputError, (str(self),)


class MachineError(TrochplotError):
    """The machine, or the link to it, failed."""


class Interrupted(TrochplotError):
    """The user stopped the job."""

    exit_status = 130


@contextmanager
def about(key: str) -> Iterator[None]:
    """Marks an InputError with the key that caused it, in case the words came from a file."""
    try:
        yield
    except InputError as error:
        error._key = error._key or key
        raise


@contextmanager
def blaming(file: object, table: str | None = None) -> Iterator[None]:
    """Begins an InputError's message with the file, and with the table and key if they are known."""
    try:
        yield
    except InputError as error:
        place = ": ".join(filter(None, [str(file), ".".join(filter(None, [table, error._key]))]))
        if not isinstance(error, Misfit):
            raise InputError(f"{place}: {error}") from None
        misfit = Misfit(f"{place}: {error.cause}", error._remedy)
        misfit.is_in_file = True
        raise misfit from None


def one_of(choices: Iterable[str]) -> str:
    """'a, b or c'."""
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last


def suggest(word: str, choices: Iterable[str], otherwise: str | None = None) -> str:
    """The closing clause of a message about a word that is none of the choices. If none is close, it lists them."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower()[:100], by_lower, n=1, cutoff=0.7)
    return f"did you mean {by_lower[close[0]]}?" if close else otherwise or f"use {one_of(by_lower.values())}."


def shortened(text: str) -> str:
    """The user's own words, made fit for a one-line message."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in _cut(text))


def quoted(text: str) -> str:
    return repr(_cut(text))


def _cut(text: str) -> str:
    return text if len(text) <= 40 else text[:37] + "..."
