"""The checks that every request passes before its route, the headers of every answer, and the JSON of a refusal."""

import ipaddress
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from trochplot.web.errors import RequestError
from trochplot.web.limits import Client, RateLimiter

CLIENT = "trochplot.client"  # the key of the request's Client in the ASGI scope

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9.-]+))(?::[0-9]{1,5})?")
_POLICY = b"default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
_SVG_POLICY = _POLICY + b"; style-src 'unsafe-inline'; script-src 'none'"  # a picture's white paper is a style
_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-cache"),
]


def error_response(error: RequestError | HTTPException) -> Response:
    """The JSON answer to a request that we, or Starlette's router, have refused."""
    if isinstance(error, HTTPException):
        body = {"error": "not_found" if error.status_code == 404 else "bad_request", "message": f"{error.detail}."}
        return JSONResponse(body, error.status_code, error.headers)
    retry_s = math.ceil(error.retry_s) if error.retry_s else None
    fields = {"error": error.code, "message": str(error), "reason": error.reason, "retry_s": retry_s}
    headers = {"retry-after": str(retry_s)} if retry_s else None
    return JSONResponse({name: value for name, value in fields.items() if value}, error.status, headers)


@dataclass(frozen=True)
class RequestGuard:
    """ASGI middleware that limits each client's rate, checks Host and Origin, and adds security headers."""

    app: ASGIApp
    hosts: tuple[str | None, ...]  # in lower case; localhost and IP addresses pass too
    origin: str | None  # passes beside the request's own host
    trusted_addresses: tuple[str, ...]
    limiter: RateLimiter
    cost: Callable[[str, str], float]  # of a request, by its method and path
    bad_host_message: str
    bad_origin_message: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = list(message.get("headers", ()))
                policy = _SVG_POLICY if (b"content-type", b"image/svg+xml") in headers else _POLICY
                message["headers"] = [*headers, (b"content-security-policy", policy), *_HEADERS]
            await send(message)

        app, scope[CLIENT] = self.app, Client.at(scope.get("client"), self.trusted_addresses)
        try:
            self.limiter.charge(scope[CLIENT], self.cost(scope["method"], scope["path"]))
            self._check_source(Headers(scope=scope))
        except RequestError as error:
            app = error_response(error)
        await app(scope, receive, send_with_headers)

    def _check_source(self, headers: Headers) -> None:
        """Refuses what another site's page sends through a user's browser: openly (CSRF), or by DNS rebinding."""
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        found = _HOST.fullmatch(host)
        if not (found and ((name := found[1] or found[2]) in ("localhost", *self.hosts) or _is_ip_address(name))):
            raise RequestError("forbidden", self.bad_host_message)
        if origin is not None and origin.lower() not in (f"http://{host}", self.origin):
            raise RequestError("forbidden", self.bad_origin_message)


@lru_cache(maxsize=16)
def _is_ip_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
