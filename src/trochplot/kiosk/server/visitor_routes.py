"""The routes that anyone may use. Whatever waits for the disk or plans runs in a thread, so previews do not."""

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from trochplot.kiosk.config import KioskConfig
from trochplot.kiosk.live_state import LiveState
from trochplot.kiosk.refusal import Refusal
from trochplot.kiosk.server.bodies import ChoiceWords, body_of, query_of
from trochplot.kiosk.server.controls import Controls
from trochplot.kiosk.server.events import Events
from trochplot.kiosk.server.keepsake import drawing_svg, qr_svg
from trochplot.kiosk.server.limits import Allowance, Rate
from trochplot.kiosk.server.menu import Menu
from trochplot.kiosk.server.view import View

_SVG = "image/svg+xml"
_PHONE_BURST = 3
_SCREEN_JOBS = Rate(30, 1 / 2)  # faster than anyone designs a curve


def visitor_routes(config: KioskConfig, menu: Menu, view: View, controls: Controls, live: LiveState) -> list[Route]:
    phone_jobs = Rate(_PHONE_BURST, config.exhibit.visitors.drawings_per_hour / 3600)
    jobs = Allowance("too_many_requests", "Let others have a turn, and try again later.", phone_jobs, _SCREEN_JOBS)
    offer = menu.as_json()

    async def exhibit(request: Request) -> Response:
        return JSONResponse(offer)

    async def preview(request: Request) -> Response:
        words = query_of(request, ChoiceWords)
        return JSONResponse(menu.preview(menu.choose(words.kind, words.ratio, words.pen)))

    async def submit(request: Request) -> Response:
        words = await body_of(request, ChoiceWords)
        choice = menu.choose(words.kind, words.ratio, words.pen)
        turn = jobs.take(request.scope["visitor"])
        try:
            entry = await run_in_threadpool(controls.submit, choice)
        except Refusal:
            turn.give_back()
            raise
        return JSONResponse(await run_in_threadpool(view.job, entry.id), 201, {"location": f"/api/jobs/{entry.id}"})

    def drawing(request: Request) -> Response:
        entry = view.entry(request.path_params["id"])
        picture = drawing_svg(entry.choice, config.machine.pen.style)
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
        Route("/api/events", Events(view, live), methods=["GET"]),
        Route("/api/health", health),
        Route("/api/sheet.svg", ink),
        Route("/api/jobs", submit, methods=["POST"]),
        Route("/api/jobs/{id}", lambda request: JSONResponse(view.job(request.path_params["id"]))),
        Route("/api/jobs/{id}/drawing.svg", drawing),
        Route("/api/jobs/{id}/qr.svg", qr),
    ]
