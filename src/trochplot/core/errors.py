"""Failures that are reported to the user, and the words of messages, in which each front names its own options."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from types import MappingProxyType
from typing import Literal, NamedTuple, TypeAlias, TypeVar

from trochplot.core.text import printable

# What went wrong, for a front that words it in its own language. docs/python.md says what each means.
Code: TypeAlias = Literal[
    "failed", "interrupted", "bad-input", "off-paper", "out-of-reach", "misfit", "bad-journal", "machine",
    "no-port", "port-busy", "port-denied", "link-lost", "no-answer", "garbled", "wrong-firmware", "board-settings",
    "board-busy", "alarm", "restarted", "no-power", "off-path", "homing-failed", "position-lost", "pen-due",
]  # fmt: skip


@dataclass(frozen=True)
class Option:
    """The place in a message where a field of a spec is named, perhaps with a value to give it."""

    field: str
    value: object = None
    is_noun: bool = False  # it stands in running text, as in "use a size of 90"


Words: TypeAlias = "str | Option | tuple[Words, ...]"  # a tuple's parts follow each other
Wording: TypeAlias = Callable[[Option], str]


def in_python(option: Option) -> str:
    """An option as a keyword argument, which is also its key in a file."""
    value = option.value
    if isinstance(value, complex):
        value = value.real, value.imag
    return option.field if value is None else f"{option.field}={value!r}"


def worded(words: Words, wording: Wording = in_python) -> str:
    if isinstance(words, tuple):
        return "".join(worded(part, wording) for part in words)
    return wording(words) if isinstance(words, Option) else printable(str(words))


def joined(separator: str, parts: Iterable["Words | None"]) -> Words:
    """The parts that are not empty, with the separator between them."""
    return tuple(one for part in parts if part for one in (separator, part))[1:]


class Remedy(NamedTuple):
    """A piece of advice, with the values that a spec's fields have once it is followed, if they are known."""

    words: Words
    changes: Mapping[str, object] = MappingProxyType({})


class TrochplotError(Exception):
    """Any failure that trochplot expects. Its text is a message for a person."""

    exit_status = 1
    code: Code = "failed"
    field: str | None = None  # the argument or the key that is at fault
    job: int | None = None  # the number of the job that it has left unfinished

    def __init__(
        self, cause: Words = "", remedy: "Words | Remedy | Callable[[], Remedy]" = "", *, code: Code | None = None
    ) -> None:
        """With no remedy, the cause is the whole message. A remedy that takes a search is given as a function."""
        super().__init__(worded(cause if callable(remedy) else _sentence(cause, _as_remedy(remedy))))
        self._cause, self._advice, self._sequel = cause, remedy, tuple[Words, ...]()
        self.code = code or self.code
        self.field = (
            next((part.field for part in cause if isinstance(part, Option)), None) if isinstance(cause, tuple) else None
        )

    def __str__(self) -> str:
        return worded(words_of(self))

    @cached_property
    def _remedy(self) -> Remedy:
        return self._advice() if callable(self._advice) else _as_remedy(self._advice)


class InputError(TrochplotError):
    """The request is wrong. The message names the cause and what would work."""

    exit_status = 2
    code: Code = "bad-input"


class Misfit(InputError):
    """A drawing does not suit its paper or its machine.

    The remedy comes from the one check that failed, so another may refuse it; a caller that knows the whole request
    can try it first.
    """

    code: Code = "misfit"
    is_in_file = False  # then the remedy is about the file's keys

    @property
    def cause(self) -> Words:
        return self._cause

    @property
    def remedy(self) -> Remedy:
        return self._remedy

    def __reduce__(self) -> tuple[type[InputError], tuple[str], dict[str, object]]:
        """Lets it come back from another process, which its remedy's function could not."""
        return InputError, (str(self),), {"code": self.code, "field": self.field}


class MachineError(TrochplotError):
    """The machine, or the link to it, failed."""

    code: Code = "machine"


class Interrupted(TrochplotError):
    """The user stopped the job."""

    exit_status = 130
    code: Code = "interrupted"


Failure = TypeVar("Failure", bound=TrochplotError)


def words_of(error: TrochplotError) -> Words:
    """An error's whole message, for a front to word."""
    return _sentence(error._cause, error._remedy), error._sequel


def followed_by(error: Failure, words: Words) -> Failure:
    """The same error, with more words at the end of its message."""
    longer = copy(error)
    longer._sequel += (words,)
    longer.args = (str(longer),)
    return longer


def _as_remedy(advice: "Words | Remedy") -> Remedy:
    return advice if isinstance(advice, Remedy) else Remedy(advice)


def _sentence(cause: Words, remedy: Remedy) -> Words:
    return (cause, "; ", remedy.words, ".") if remedy.words else cause


@contextmanager
def about(field: str) -> Iterator[None]:
    """Marks an InputError with the field that caused it, unless it names one already."""
    try:
        yield
    except InputError as error:
        error.field = error.field or field
        raise


@contextmanager
def blaming(file: object, table: str | None = None) -> Iterator[None]:
    """Begins an InputError's message with the file, and with the table and key if they are known."""
    try:
        yield
    except InputError as error:
        key = ".".join(filter(None, [table, error.field]))
        kind = Misfit if isinstance(error, Misfit) else InputError
        blamed = kind((joined(": ", [str(file), key]), ": ", error._cause), error._advice, code=error.code)
        blamed.field = key or None
        if isinstance(blamed, Misfit):
            blamed.is_in_file = True
        raise blamed from None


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
