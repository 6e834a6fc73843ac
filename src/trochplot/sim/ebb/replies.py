"""How the firmware words its replies and errors."""

OVERRUN, MISSING, WORDED, INVALID, EXTRA, NO_CHECKSUM = 3, 4, 5, 6, 7, 10
CRLF, LFCR = "\r\n", "\n\r"
_MESSAGES = {
    OVERRUN: "RX Buffer overrun",
    MISSING: "Missing parameter(s)",
    INVALID: "Invalid parameter value",
    EXTRA: "Extra parameter",
    NO_CHECKSUM: "No checksum found but required",
}


class Replies:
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
