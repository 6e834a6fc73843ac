"""Failures that are reported to the user in words, each with its exit status."""

from collections.abc import Iterable
from difflib import get_close_matches


class TrochplotError(Exception):
    exit_status = 1


class InputError(TrochplotError):
    """The request is wrong. The message names the cause and what would work."""

    exit_status = 2


class MachineError(TrochplotError):
    """The machine, or the link to it, failed."""


class Interrupted(TrochplotError):
    """The user stopped the job."""

    exit_status = 130


def one_of(choices: Iterable[str]) -> str:
    """'a, b or c'."""
    *others, last = choices
    return f"{', '.join(others)} or {last}" if others else last


def suggest(word: str, choices: Iterable[str]) -> str:
    """The closing clause of a message about a word that is none of the choices."""
    choices = list(choices)
    close = get_close_matches(word.lower(), choices, n=1, cutoff=0.7)
    return f"did you mean {close[0]}?" if close else f"use {one_of(choices)}."


def quoted(text: str) -> str:
    """The user's own words, made fit for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
