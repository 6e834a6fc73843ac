"""The state as server-sent events."""

import asyncio
import json
import math
import time
from collections.abc import AsyncIterator

from starlette.concurrency import run_in_threadpool
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.server.limits import Seats
from trochplot.kiosk.server.view import View

_FRAME_S, _REPEAT_S = 0.2, 5.0


class Events:
    """All listeners share one reading of the state."""

    def __init__(self, view: View, live: LiveState) -> None:
        self._view, self._live = view, live
        self._seats = Seats(each_phone=4, all_phones=100, each_screen=64)
        self._text, self._read_s, self._turn = "", -math.inf, asyncio.Lock()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._seats.taken_by(scope["visitor"]):
            await StreamingResponse(self._frames(), media_type="text/event-stream")(scope, receive, send)

    async def _frames(self) -> AsyncIterator[str]:
        """A state that has not changed is repeated now and then, so that both ends notice a dead connection."""
        sent, sent_s = "", -math.inf
        while not self._live.must_stop:
            if (text := await self._latest()) != sent or time.monotonic() > sent_s + _REPEAT_S:
                sent, sent_s = text, time.monotonic()
                yield f"data: {text}\n\n"
            await asyncio.sleep(_FRAME_S)

    async def _latest(self) -> str:
        async with self._turn:
            if time.monotonic() > self._read_s + _FRAME_S / 2:
                self._text, self._read_s = json.dumps(await run_in_threadpool(self._view.state)), time.monotonic()
        return self._text
