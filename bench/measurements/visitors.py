"""Fifty visitors drag pens while the plotter draws. Linux only, for each has a loopback address of its own."""

import asyncio
import itertools
import os
import random
import re
import signal
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bench.harness.running import Gauge, Kiosk, running_board, running_kiosk, wait_until
from bench.harness.trial import own_home
from bench.report import Report
from trochplot.core.files import home

VISITORS, MOST_MS = 50, 100

_PERIOD_S = 0.1  # the page asks no more often
_CURVES = "epi 7/2 transition:2", "hypo 8/3 0.8r", "hypo 7/3 cusp"
_FROZEN_S = 1.0


def _preview_paths(gears: list[dict[str, Any]], chance: random.Random) -> Iterator[str]:
    """Preview paths in random order, with no pen twice."""
    ranges = [[(gear, step) for step in range(1, int(gear["most_pen_r"] * 10**4))] for gear in gears]
    pens = list(itertools.chain(*ranges))
    chance.shuffle(pens)
    return (f"/api/preview?kind={gear['kind']}&ratio={gear['ratio']}&pen={step / 10**4}r" for gear, step in pens)


async def _visit(
    port: int, number: int, paths: Iterator[str], start_s: float, is_over: Callable[[], bool]
) -> list[float]:
    """The seconds that each preview took. It speaks HTTP itself, for a library would cost more than the server."""
    own = f"127.0.0.{number + 2}", 0
    (reader, writer), (events, listener) = [
        await asyncio.open_connection("127.0.0.1", port, local_addr=own) for _ in "ab"
    ]
    listener.write(b"GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
    listening, took_s = asyncio.create_task(events.read()), []
    while not is_over():
        await asyncio.sleep((start_s - time.monotonic()) % _PERIOD_S)
        asked_s = time.monotonic()
        writer.write(f"GET {next(paths)} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        head = await asyncio.wait_for(reader.readuntil(b"\r\n\r\n"), 30)
        await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
        took_s.append(time.monotonic() - asked_s if head.startswith(b"HTTP/1.1 200") else np.inf)
    listening.cancel()
    writer.close()
    listener.close()
    return took_s


async def _crowd(port: int, paths: Iterator[str], spread_s: float, is_over: Callable[[], bool]) -> list[float]:
    visits = (_visit(port, n, paths, spread_s * n / VISITORS, is_over) for n in range(VISITORS))
    return list(itertools.chain(*await asyncio.gather(*visits)))


def _freeze(kiosk: Kiosk, gauge: Gauge) -> list[float]:
    """Stops the exhibit's processes in mid-stroke, to show that a buffer which runs dry is seen."""
    wait_until(lambda: gauge.is_in_stroke)
    os.killpg(kiosk.process.pid, signal.SIGSTOP)
    time.sleep(_FROZEN_S)
    os.killpg(kiosk.process.pid, signal.SIGCONT)
    return []


def visitors(report: Report) -> None:
    rows = []
    with (
        own_home(),
        running_board(link := home() / "board") as gauge,
        running_kiosk("--port", str(link), "--machine", "reference") as kiosk,
    ):
        kiosk.make_ready()
        port = kiosk.client.base_url.port
        paths = _preview_paths(kiosk.client.get("/api/exhibit").json()["gears"], random.Random(1))

        def is_over() -> bool:
            return gauge.strokes == len(_CURVES) or time.monotonic() > deadline_s

        loads: dict[str, Callable[[], list[float]]] = {
            "Nobody": list,
            f"{VISITORS}, one after another": lambda: asyncio.run(_crowd(port, paths, _PERIOD_S, is_over)),
            f"{VISITORS}, all at the same moment": lambda: asyncio.run(_crowd(port, paths, 0, is_over)),
            f"Nobody, with the host frozen for {_FROZEN_S:g} s": lambda: _freeze(kiosk, gauge),
        }
        for name, load in loads.items():
            kiosk.operate("new-sheet")
            gauge.strokes = gauge.stalls = gauge.stroke_s = 0
            for curve in _CURVES:
                kiosk.queue(curve)
            deadline_s = time.monotonic() + 120
            took_ms = np.sort(load()) * 1000
            wait_until(lambda: gauge.strokes == len(_CURVES) and kiosk.state()["status"] == "idle")
            shares_ms = [took_ms[int(share * (took_ms.size - 1))] for share in (0.5, 0.95, 1) if took_ms.size]
            figures = [f"{ms:.1f}" for ms in shares_ms] or [""] * 3
            rows.append((name, took_ms.size, *figures, gauge.stalls, f"{gauge.stroke_s:.2f}"))
            if shares_ms:
                report.at_most(f"With {name}, the 95th percentile of previews in ms", shares_ms[1], MOST_MS)
            if "frozen" not in name:
                report.at_most(f"With {name}, the times that the buffer ran dry", gauge.stalls, 0)
            elif not gauge.stalls:
                report.misses.append("The board did not run dry under a frozen host, so its gauge proves nothing")
    heads = "Visitors", "Previews", "Median, ms", "95%, ms", "Slowest, ms", "Ran dry", "Pen down, s"
    report.table("Visitors", heads, rows)
