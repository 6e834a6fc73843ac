"""Why a request is turned down."""

from trochplot.core.errors import InputError

_STATUSES = {
    "bad_request": 400,
    "pin_needed": 401,
    "wrong_pin": 401,
    "forbidden": 403,
    "not_found": 404,
    "closed": 409,
    "not_now": 409,
    "too_large": 413,
    "gear_not_allowed": 422,
    "bad_pen": 422,
    "too_long": 422,
    "queue_full": 429,
    "too_many_requests": 429,
    "locked_out": 429,
    "unavailable": 503,
}


class Refusal(InputError):
    """The pages translate its code, and its reason if it has one. Its message is in English."""

    def __init__(self, code: str, message: str, retry_s: float | None = None, reason: str | None = None) -> None:
        super().__init__(message)
        self.code, self.status, self.retry_s, self.reason = code, _STATUSES[code], retry_s, reason
