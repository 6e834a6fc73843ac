"""What every request passes before it reaches a route, and what every answer carries."""

import ipaddress
import math
import re
from functools import lru_cache

from starlette.datastructures import Headers
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trochplot.kiosk.exhibit import Visitors
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.limits import Allowance, Client, Rate

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9.-]+))(?::[0-9]{1,5})?")
_DEAR = 10  # so many requests is what one costs that plans, hashes or makes a picture
_HEADERS = [
    (b"content-security-policy", b"default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-cache"),
]


def refused(refusal: Refusal) -> Response:
    retry_s = math.ceil(refusal.retry_s) if refusal.retry_s else None
    body = {"error": refusal.code, "message": str(refusal), "reason": refusal.reason, "retry_s": retry_s}
    headers = {"retry-after": str(retry_s)} if retry_s else None
    return JSONResponse({name: value for name, value in body.items() if value}, refusal.status, headers)


class Guard:
    def __init__(self, app: ASGIApp, visitors: Visitors, listens_on: str) -> None:
        self._app, self._visitors = app, visitors
        self._names = {"localhost", listens_on.lower(), visitors.host}
        message = "There have been too many requests; slow down."
        self._requests = Allowance("too_many_requests", message, phone=Rate(120, 30), screen=Rate(4000, 2000))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        app, path = self._app, scope["path"]
        scope["visitor"] = client = Client.at(scope.get("client"), self._visitors.screens)
        try:
            is_dear = scope["method"] == "POST" or (path.startswith("/api/") and path.endswith(".svg"))
            self._requests.take(client, _DEAR if is_dear else 1)
            self._check_source(Headers(scope=scope))
        except Refusal as refusal:
            app = refused(refusal)
        await app(scope, receive, send_with_headers)

    def _check_source(self, headers: Headers) -> None:
        """Another site's page can reach us from a visitor's browser: openly, or under a name that it points at us."""
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        found = _HOST.fullmatch(host)
        if not (found and ((name := found[1] or found[2]) in self._names or _is_ip_address(name))):
            raise Refusal("forbidden", "The exhibit is not known by that name; set visitors.address in its file.")
        if origin is not None and origin.lower() not in (f"http://{host}", self._visitors.address):
            raise Refusal("forbidden", "Only the exhibit's own pages may ask this.")


@lru_cache(maxsize=16)
def _is_ip_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
