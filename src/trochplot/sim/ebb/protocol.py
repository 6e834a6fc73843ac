"""How the firmware reads a command's numbers, and words its replies and errors."""

import re

OVERRUN, MISSING, WORDED, INVALID, EXTRA, NO_CHECKSUM = 3, 4, 5, 6, 7, 10
CRLF, LFCR = "\r\n", "\n\r"
_MESSAGES = {
    OVERRUN: "RX Buffer overrun",
    MISSING: "Missing parameter(s)",
    INVALID: "Invalid parameter value",
    EXTRA: "Extra parameter",
    NO_CHECKSUM: "No checksum found but required",
}
_RANGES = {  # by the struct module's letters
    "B": range(2**8),
    "H": range(2**16),
    "L": range(2**32),
    "h": range(-(2**15), 2**15),
    "l": range(-(2**31), 2**31),
}
_DIGITS = re.compile(r"[0-9]{0,10}")


class Replies:
    """The text and errors that the firmware has yet to send, in the legacy syntax or with commands' names."""

    def __init__(self, v3: bool) -> None:
        self.v3 = v3
        self.text = ""  # not yet handed to USB
        self.errors: set[int] = set()  # not yet printed
        self.acknowledges = True  # CU,1
        self.named = False  # CU,10

    def if_named(self, text: str) -> None:
        if self.named:
            self.text += text

    def line(self, text: str, ending: str = CRLF) -> None:
        self.text += text + ("\n" if self.named else ending)

    def ok(self) -> None:
        if self.acknowledges or self.v3:
            self.line("OK" if self.acknowledges and not self.named else "")

    def data(self, text: str, ending: str = CRLF) -> None:
        self.text += text if self.named else text + ending
        self.ok()

    def fail(self, error: int) -> None:
        if not (self.v3 and self.errors):  # 3.x keeps only the first
            self.errors.add(error)

    def fail_with(self, text: str) -> None:
        self.text += text if self.v3 else text + CRLF
        self.fail(WORDED)

    def print_errors(self) -> None:
        for error in sorted(self.errors):
            if error != WORDED:
                self.if_named(",")
                self.line(f"!{error} Err: {_MESSAGES[error]}")
            elif self.v3:
                self.line("")
        self.errors.clear()


class Parameters:
    """Reads the numbers of a command, as leniently as the firmware does."""

    def __init__(self, text: str, replies: Replies) -> None:
        self.rest = text
        self._replies = replies

    def take(self, kinds: str) -> list[int | None]:
        """Reads a number for each letter of kinds, or for c a character's code. Those after a space are optional.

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
