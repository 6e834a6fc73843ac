"""Limits on connections, which a client could otherwise open without end and never use."""

import asyncio
from contextlib import ExitStack

from uvicorn.protocols.http.h11_impl import H11Protocol

from trochplot.kiosk.exhibit import Visitors
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.limits import Client, Seats

IDLE_S = 10


def limited_http(visitors: Visitors) -> type[asyncio.Protocol]:
    seats = Seats(each_phone=16, all_phones=500, each_screen=200)

    class Limited(H11Protocol):
        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._held = ExitStack()
            self._look_later()
            try:
                self._held.enter_context(seats.taken_by(Client.at(self.client, visitors.screens)))
            except Refusal:
                transport.abort()

        def connection_lost(self, exc: Exception | None) -> None:
            self._timer.cancel()
            self._held.close()
            super().connection_lost(exc)

        def _look_later(self) -> None:
            self._timer = self.loop.call_later(IDLE_S, self._drop_if_idle, self.cycle, self.flow.write_paused)

        def _drop_if_idle(self, earlier_request: object, was_stuck: bool) -> None:
            """Uvicorn waits for ever for the rest of a request's head, and for a client that does not read."""
            is_idle = self.cycle is earlier_request and (self.cycle is None or self.cycle.response_complete)
            if is_idle or (was_stuck and self.flow.write_paused):
                self.transport.abort()
            else:
                self._look_later()

    return Limited
