"""The error that turns a request down. It needs no web framework, so that any module can raise it."""

from typing import ClassVar

from trochplot.core.errors import InputError


class RequestError(InputError):
    """A refused request, with a message in English, and a code and perhaps a reason that the pages translate."""

    code: str  # type: ignore[assignment]
    statuses: ClassVar[dict[str, int]] = {  # HTTP's, by code; a subclass adds its own
        "bad_request": 400,
        "forbidden": 403,
        "not_found": 404,
        "too_large": 413,
        "too_many_requests": 429,
        "locked_out": 429,
    }

    def __init__(self, code: str, message: str, retry_s: float | None = None, reason: str | None = None) -> None:
        super().__init__(message)
        self.code, self.status, self.retry_s, self.reason = code, self.statuses[code], retry_s, reason
