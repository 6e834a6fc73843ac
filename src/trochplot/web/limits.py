"""Limits on each client's requests and connections. Clients are told apart by address, kept in memory only."""

import asyncio
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Self

from uvicorn.protocols.http.h11_impl import H11Protocol

from trochplot.web.errors import RequestError

MOST_CLIENTS = 4096
IDLE_S = 10


@dataclass(frozen=True)
class Client:
    """The sender of a request. A trusted one has limits of its own, which the others cannot use up."""

    address: str
    is_trusted: bool

    @classmethod
    def at(cls, peer: tuple[str, int] | None, trusted_addresses: tuple[str, ...]) -> Self:
        address = peer[0].removeprefix("::ffff:") if peer else ""
        return cls(address, address in trusted_addresses)


@dataclass(frozen=True)
class Rate:
    """How much may be used at once, and how much each second after that."""

    burst: float
    per_s: float


@dataclass
class LeakyBucket:
    """A meter of recent use, which drains at a steady rate. It admits the same as a token bucket."""

    used: float = 0.0
    at_s: float = 0.0

    def charge(self, rate: Rate, now_s: float, amount: float = 1.0) -> float:
        """Adds the amount and returns 0, or else only returns how long to wait. A clock set back frees nothing."""
        self.used, self.at_s = max(self.used - max(now_s - self.at_s, 0) * rate.per_s, 0), now_s
        if (excess := self.used + amount - rate.burst) > 0:
            return excess / rate.per_s
        self.used += amount
        return 0.0

    def refund(self) -> None:
        self.used = max(self.used - 1, 0)


class RateLimiter:
    """A leaky bucket for each client. When there are too many, the one that has been away longest is forgotten."""

    def __init__(
        self, code: str, message: str, each: Rate, trusted: Rate, now_s: Callable[[], float] = time.monotonic
    ) -> None:
        self._code, self._message, self._rates, self._now_s = code, message, (each, trusted), now_s
        self._buckets: OrderedDict[str, LeakyBucket] = OrderedDict()

    def charge(self, client: Client, amount: float = 1.0) -> LeakyBucket:
        """Charges the client's bucket and returns it, for a refund. A full one refuses with the code and message."""
        bucket = self._buckets.setdefault(client.address, LeakyBucket())
        self._buckets.move_to_end(client.address)
        if len(self._buckets) > MOST_CLIENTS:
            self._buckets.popitem(last=False)
        if wait_s := bucket.charge(self._rates[client.is_trusted], self._now_s(), amount):
            raise RequestError(self._code, self._message, wait_s)
        return bucket


class ConcurrencyLimiter:
    """A cap on the connections or streams that each client has open, and on the total of all untrusted clients."""

    def __init__(self, each: int, total: int, trusted: int) -> None:
        self._caps, self._total = (each, trusted), total
        self._open: Counter[Client] = Counter()

    @contextmanager
    def held_by(self, client: Client) -> Iterator[None]:
        is_full = sum(count for one, count in self._open.items() if not one.is_trusted) >= self._total
        if self._open[client] >= self._caps[client.is_trusted] or (is_full and not client.is_trusted):
            raise RequestError("too_many_requests", "Too many connections are open; try again in a moment.", 5.0)
        self._open[client] += 1
        try:
            yield
        finally:
            self._open -= Counter([client])


def limited_http(limiter: ConcurrencyLimiter, trusted_addresses: tuple[str, ...]) -> type[asyncio.Protocol]:
    """Uvicorn's HTTP protocol, made to drop connections that are over the limit, or that a client never uses."""

    class Limited(H11Protocol):
        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._held = ExitStack()
            self._check_later()
            try:
                self._held.enter_context(limiter.held_by(Client.at(self.client, trusted_addresses)))
            except RequestError:
                transport.abort()

        def connection_lost(self, exc: Exception | None) -> None:
            self._timer.cancel()
            self._held.close()
            super().connection_lost(exc)

        def _check_later(self) -> None:
            self._timer = self.loop.call_later(IDLE_S, self._drop_if_idle, self.cycle, self.flow.write_paused)

        def _drop_if_idle(self, earlier_request: object, was_stuck: bool) -> None:
            """Drops a client that does not finish a request's head, or does not read; uvicorn would wait for ever."""
            is_idle = self.cycle is earlier_request and (self.cycle is None or self.cycle.response_complete)
            if is_idle or (was_stuck and self.flow.write_paused):
                self.transport.abort()
            else:
                self._check_later()

    return Limited
