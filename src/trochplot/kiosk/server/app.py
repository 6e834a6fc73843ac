"""The exhibit's web application. Whatever waits for the disk or plans runs in a thread, so previews never wait."""

import io
import logging
import mimetypes
import sqlite3
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Annotated

import segno
from pydantic import Field
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from trochplot.core.ink import Pen
from trochplot.core.sheet import Sheet
from trochplot.drawing.figure import Figure
from trochplot.kiosk.choice import Choice
from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.landmarks import Stage
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.queue.store import Store
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.controls import Controls
from trochplot.kiosk.server.menu import Menu
from trochplot.kiosk.server.pin import Authenticator
from trochplot.kiosk.server.view import View
from trochplot.render.ink import svg
from trochplot.web.bodies import Body, body_of, query_of
from trochplot.web.errors import RequestError
from trochplot.web.events import EventStream
from trochplot.web.guard import CLIENT, RequestGuard, error_response
from trochplot.web.limits import ConcurrencyLimiter, Rate, RateLimiter

_log = logging.getLogger(__name__)

_PAGES = Path(__file__).with_name("web")
_SVG = "image/svg+xml"
_REQUEST_RATES = Rate(120, 30), Rate(4000, 2000)  # for each phone, and each screen
_PHONE_BURST = 3
_SCREEN_JOBS = Rate(30, 1 / 2)  # faster than anyone designs a curve

_Word = Annotated[str, Field(max_length=40)]
_Number = Annotated[int, Field(ge=1, le=2**53)]
_TAKE_HOME_SHEET = Sheet.with_margin(180, 180, 10)
_TAKE_HOME_TOLERANCE_MM = 0.02


class _ChoiceWords(Body):
    kind: _Word
    ratio: _Word
    pen: _Word = "cusp"


class _Order(_ChoiceWords):
    id: Annotated[str, Field(pattern="^[0-9a-f]{24}$")] = ""  # the client's own, with which it may safely ask again


class _Login(Body):
    pin: _Word


class _Resume(Body):
    at_origin: bool = False


class _Release(Body):
    new_pen: bool = False


class _Guide(Body):
    stage: Stage


class _Jog(Body):
    x: Annotated[float, Field(ge=-50, le=50)] = 0.0
    y: Annotated[float, Field(ge=-50, le=50)] = 0.0


class _MovePen(Body):
    up_mm: Annotated[float, Field(ge=-1, le=1)]


class _Cancel(Body):
    number: _Number


class _Reorder(Body):
    number: _Number
    place: _Number


def make_app(
    config: KioskConfig,
    menu: Menu,
    store: Store,
    auth: Authenticator,
    live: LiveState,
    listens_on: str = "localhost",
    now: Callable[[], datetime] = datetime.now,
) -> ASGIApp:
    """The pages and the routes, behind the guard that every request must pass."""
    mimetypes.add_type("text/javascript", ".js")  # Windows may say otherwise, and a browser then refuses a module
    view, controls = View(config, store, live, now), Controls(config, store, menu, now)
    routes = [
        *_visitor_routes(config, menu, view, controls, live),
        *_operator_routes(auth, view, controls),
        Route("/", lambda request: FileResponse(_PAGES / "index.html")),
        Route("/operator", lambda request: FileResponse(_PAGES / "operator.html")),
        Route("/favicon.ico", lambda request: FileResponse(_PAGES / "icon.svg")),  # for the SVGs, which name none
        Mount("/static", StaticFiles(directory=_PAGES, check_dir=False)),
    ]
    handlers = dict.fromkeys([RequestError, HTTPException, sqlite3.Error], _on_error)
    visitors = config.exhibit.visitors
    return RequestGuard(
        Starlette(routes=routes, exception_handlers=handlers),
        hosts=(listens_on.lower(), visitors.host),
        origin=visitors.address,
        trusted_addresses=visitors.screens,  # whose limits are wider, for many visitors use them in a row
        limiter=RateLimiter("too_many_requests", "There have been too many requests; slow down.", *_REQUEST_RATES),
        cost=_cost,
        bad_host_message="The exhibit is not known by that name; set visitors.address in its file.",
        bad_origin_message="Only the exhibit's own pages may ask this.",
    )


def _cost(method: str, path: str) -> float:
    """How many requests this one counts as: ten if it plans, hashes or makes a picture."""
    return 10 if method == "POST" or (path.startswith("/api/") and path.endswith(".svg")) else 1


async def _on_error(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestError | HTTPException):
        return error_response(error)
    _log.error("The queue cannot be read or written: %s.", error)
    return error_response(Refusal("unavailable", "The exhibit cannot keep its queue; its disk may be full."))


def _visitor_routes(config: KioskConfig, menu: Menu, view: View, controls: Controls, live: LiveState) -> list[Route]:
    """The routes that anyone may use."""
    phone_jobs = Rate(_PHONE_BURST, config.exhibit.visitors.drawings_per_hour / 3600)
    jobs = RateLimiter("too_many_requests", "Let others have a turn, and try again later.", phone_jobs, _SCREEN_JOBS)
    events = EventStream(view.state, lambda: live.must_stop, ConcurrencyLimiter(each=4, total=100, trusted=64))
    offer = menu.as_json()

    async def exhibit(request: Request) -> Response:
        return JSONResponse(offer)

    async def preview(request: Request) -> Response:
        return JSONResponse(menu.preview(menu.choose(**query_of(request, _ChoiceWords).model_dump())))

    async def submit(request: Request) -> Response:
        order = await body_of(request, _Order)
        choice = menu.choose(order.kind, order.ratio, order.pen)
        if not (entry := await run_in_threadpool(controls.ordered, choice, order.id)):
            bucket = jobs.charge(request.scope[CLIENT])
            try:
                entry = await run_in_threadpool(controls.submit, choice, order.id)
            except Refusal:
                bucket.refund()
                raise
        return JSONResponse(await run_in_threadpool(view.job, entry.id), 201, {"location": f"/api/jobs/{entry.id}"})

    def drawing(request: Request) -> Response:
        entry = view.entry(request.path_params["id"])
        picture = _drawing_svg(entry.choice, config.machine.pen.style)
        name = f'inline; filename="trochplot-{entry.number}.svg"'
        return Response(picture, headers={"content-disposition": name}, media_type=_SVG)

    def qr(request: Request) -> Response:
        if not (take_home := view.job(request.path_params["id"])["take_home"]):
            raise Refusal("not_found", "The exhibit file names no address that phones can reach.")
        return Response(qr_svg(take_home["url"]), media_type=_SVG)

    def ink(request: Request) -> Response:
        if not (config.is_simulated and config.ink_path.exists()):
            raise Refusal("not_found", "Only the simulator can show its ink.")
        return Response(config.ink_path.read_bytes(), media_type=_SVG)

    def health(request: Request) -> Response:
        status = view.state()["status"]
        return JSONResponse({"ok": status != "fault", "status": status}, 503 if status == "fault" else 200)

    return [
        Route("/api/preview", preview),
        Route("/api/exhibit", exhibit),
        Route("/api/state", lambda request: JSONResponse(view.state())),
        Route("/api/events", events, methods=["GET"]),
        Route("/api/health", health),
        Route("/api/sheet.svg", ink),
        Route("/api/jobs", submit, methods=["POST"]),
        Route("/api/jobs/{id}", lambda request: JSONResponse(view.job(request.path_params["id"]))),
        Route("/api/jobs/{id}/drawing.svg", drawing),
        Route("/api/jobs/{id}/qr.svg", qr),
    ]


def _operator_routes(auth: Authenticator, view: View, controls: Controls) -> list[Route]:
    """The route that takes the PIN, and those that need its token."""

    async def login(request: Request) -> Response:
        pin = (await body_of(request, _Login)).pin
        return JSONResponse({"token": await run_in_threadpool(auth.log_in, pin, request.scope[CLIENT])})

    def state(request: Request) -> Response:
        auth.check(_bearer_token(request), renew=False)  # a page that is left open must not stay unlocked
        return JSONResponse(view.for_operators())

    def logout(request: Request) -> Response:
        answer = state(request)
        auth.log_out(_bearer_token(request))
        return answer

    def command(name: str, action: Callable[..., None], model: type[Body] = Body) -> Route:
        async def endpoint(request: Request) -> Response:
            auth.check(_bearer_token(request), renew=True)
            await run_in_threadpool(action, **(await body_of(request, model)).model_dump())
            _log.info("An operator asked for %s.", name)
            return JSONResponse(await run_in_threadpool(view.for_operators))

        return Route(f"/api/operator/{name}", endpoint, methods=["POST"])

    return [
        Route("/api/operator/login", login, methods=["POST"]),
        Route("/api/operator/logout", logout, methods=["POST"]),
        Route("/api/operator/state", state),
        command("pause", controls.pause),
        command("resume", controls.resume, _Resume),
        command("release", controls.release, _Release),
        command("guide", controls.guide, _Guide),
        command("jog", controls.guide, _Jog),
        command("move-pen", controls.guide, _MovePen),
        command("cancel", controls.cancel, _Cancel),
        command("reorder", controls.reorder, _Reorder),
        command("home", controls.home),
        command("change-pen", controls.change_pen),
        command("new-sheet", controls.new_sheet),
    ]


def _bearer_token(request: Request) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def _drawing_svg(choice: Choice, pen: Pen) -> bytes:
    return b"".join(svg(Figure(choice.motif).on(_TAKE_HOME_SHEET, pen).ideal_ink(_TAKE_HOME_TOLERANCE_MM)))


def qr_svg(url: str) -> bytes:
    picture = io.BytesIO()
    segno.make_qr(url, error="m").save(picture, kind="svg", scale=8, light="white")
    return picture.getvalue()
