"""Makes text from outside (a user's file, a file's name, a board's reply) safe to show in any output."""

import re

# Controls, lone surrogates, what XML forbids, and what breaks a line or reorders the rest of it.
_UNSHOWABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_UNDECODED = range(0xDC80, 0xDD00)  # how Python holds the bytes of a file's name that are not UTF-8


def printable(text: str) -> str:
    """The text with an escape like \\x1b for each character that a terminal or a parser would act on. Lines stay."""
    return _UNSHOWABLE.sub(_escaped, text)


def one_line(text: str) -> str:
    """The printable text, with a space for each line break or tab."""
    return printable(re.sub(r"\r?\n|\t", " ", text))


def _escaped(found: re.Match[str]) -> str:
    code = ord(found[0])
    return f"\\x{code & 0xFF:02x}" if code in _UNDECODED else ascii(found[0])[1:-1]
