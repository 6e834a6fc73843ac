"""Reading the numbers of a command, as leniently as the firmware does."""

import re

from trochplot.sim.ebb.replies import INVALID, MISSING, Replies

_RANGES = {  # by the struct module's letters
    "B": range(2**8),
    "H": range(2**16),
    "L": range(2**32),
    "h": range(-(2**15), 2**15),
    "l": range(-(2**31), 2**31),
}
_DIGITS = re.compile(r"[0-9]{0,10}")


class Parameters:
    def __init__(self, text: str, replies: Replies) -> None:
        self.rest = text
        self._replies = replies

    def take(self, kinds: str) -> list[int | None]:
        """A letter for each number, or c for a character's code; those after a space are optional.

        None stands for one that was not read.
        """
        required, _, optional = kinds.partition(" ")
        return [self._number(kind, True) for kind in required] + [self._number(kind, False) for kind in optional]

    def _number(self, kind: str, required: bool) -> int | None:
        replies = self._replies
        if replies.v3 and replies.errors:
            return None
        if self.rest in ("", ","):
            self.rest = ""
            if required:
                replies.fail(MISSING)
            return None
        if self.rest[0] != ",":
            if required:
                replies.if_named(",")
                replies.fail_with(f"!5 Err: Need comma next, found: '{self.rest[0]}'")
            return None
        self.rest = self.rest[1:]
        if kind == "c":
            char, self.rest = self.rest[0], self.rest[1:]
            return ord(char.upper() if char.isascii() else char)
        negative = self.rest[0] == "-"
        if negative and kind.isupper():
            replies.fail(INVALID)
            return None
        digits = _DIGITS.findall(self.rest, negative)[0]
        self.rest = self.rest[negative + len(digits) :]
        value = int(digits or 0) % 2**32 * (-1 if negative else 1)
        if value in _RANGES[kind]:
            return value
        replies.fail(INVALID)
        return None
