"""A changing state, pushed to browsers as server-sent events."""

import asyncio
import json
import math
import time
from collections.abc import AsyncIterator, Callable

from starlette.concurrency import run_in_threadpool
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from trochplot.web.guard import CLIENT
from trochplot.web.limits import ConcurrencyLimiter

_FRAME_S, _REPEAT_S = 0.2, 5.0


class EventStream:
    """An ASGI endpoint that sends read() as JSON whenever it changes, until must_stop(). Listeners share a reading."""

    def __init__(self, read: Callable[[], object], must_stop: Callable[[], bool], limiter: ConcurrencyLimiter) -> None:
        self._read, self._must_stop, self._limiter = read, must_stop, limiter
        self._text, self._read_s, self._lock = "", -math.inf, asyncio.Lock()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._limiter.held_by(scope[CLIENT]):
            await StreamingResponse(self._frames(), media_type="text/event-stream")(scope, receive, send)

    async def _frames(self) -> AsyncIterator[str]:
        """One listener's events. An unchanged state is repeated now and then, so both ends notice a dead connection."""
        sent, sent_s = "", -math.inf
        while not self._must_stop():
            if (text := await self._latest()) != sent or time.monotonic() > sent_s + _REPEAT_S:
                sent, sent_s = text, time.monotonic()
                yield f"data: {text}\n\n"
            await asyncio.sleep(_FRAME_S)

    async def _latest(self) -> str:
        async with self._lock:
            if time.monotonic() > self._read_s + _FRAME_S / 2:
                self._text, self._read_s = json.dumps(await run_in_threadpool(self._read)), time.monotonic()
        return self._text
