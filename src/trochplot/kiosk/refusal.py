"""Why the exhibit turns a request down."""

from trochplot.web.errors import RequestError


class Refusal(RequestError):
    """A refused request that may have one of the exhibit's own codes."""

    statuses = (
        RequestError.statuses
        | dict.fromkeys(["pin_needed", "wrong_pin"], 401)
        | dict.fromkeys(["closed", "not_now"], 409)
        | dict.fromkeys(["gear_not_allowed", "bad_pen", "too_long"], 422)
        | {"queue_full": 429, "unavailable": 503}
    )
