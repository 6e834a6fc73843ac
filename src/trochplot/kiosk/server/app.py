"""The web application: the pages, the routes, and the guard in front of them."""

import logging
import mimetypes
import sqlite3
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.controls import Controls
from trochplot.kiosk.server.guard import Guard, refused
from trochplot.kiosk.server.menu import Menu
from trochplot.kiosk.server.operator_routes import operator_routes
from trochplot.kiosk.server.pin import Door
from trochplot.kiosk.server.view import View
from trochplot.kiosk.server.visitor_routes import visitor_routes

_log = logging.getLogger(__name__)

_WEB = Path(__file__).with_name("web")


def make_app(
    config: KioskConfig,
    menu: Menu,
    store: Store,
    door: Door,
    live: LiveState,
    listens_on: str = "localhost",
    now: Callable[[], datetime] = datetime.now,
) -> ASGIApp:
    mimetypes.add_type("text/javascript", ".js")  # Windows may say otherwise, and a browser then refuses a module
    view, controls = View(config, store, live, now), Controls(config, store, menu, now)
    routes = [
        *visitor_routes(config, menu, view, controls, live),
        *operator_routes(door, view, controls),
        Route("/", lambda request: FileResponse(_WEB / "index.html")),
        Route("/operator", lambda request: FileResponse(_WEB / "operator.html")),
        Mount("/static", StaticFiles(directory=_WEB, check_dir=False)),
    ]
    app = Starlette(routes=routes, exception_handlers=dict.fromkeys([Refusal, HTTPException, sqlite3.Error], _answer))
    return Guard(app, config.exhibit.visitors, listens_on)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, Refusal):
        return refused(error)
    if isinstance(error, HTTPException):
        answer = refused(Refusal("not_found" if error.status_code == 404 else "bad_request", f"{error.detail}."))
        answer.status_code = error.status_code
        answer.headers.update(error.headers or {})
        return answer
    _log.error("The queue cannot be read or written: %s.", error)
    return refused(Refusal("unavailable", "The exhibit cannot keep its queue; its disk may be full."))
