"""The routes behind the PIN."""

import logging
from collections.abc import Callable

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from trochplot.kiosk.server.bodies import Body, Cancel, Login, Reorder, Resume, body_of
from trochplot.kiosk.server.controls import Controls
from trochplot.kiosk.server.pin import Door
from trochplot.kiosk.server.view import View

_log = logging.getLogger(__name__)


def operator_routes(door: Door, view: View, controls: Controls) -> list[Route]:
    async def login(request: Request) -> Response:
        pin = (await body_of(request, Login)).pin
        return JSONResponse({"token": await run_in_threadpool(door.log_in, pin, request.scope["visitor"])})

    def state(request: Request) -> Response:
        door.admit(_token(request), renew=False)  # a page that is left open must not stay unlocked
        return JSONResponse(view.for_operators())

    def logout(request: Request) -> Response:
        answer = state(request)
        door.log_out(_token(request))
        return answer

    def command(name: str, action: Callable[..., None], shape: type[Body] = Body) -> Route:
        async def obey(request: Request) -> Response:
            door.admit(_token(request), renew=True)
            await run_in_threadpool(action, **(await body_of(request, shape)).model_dump())
            _log.info("An operator asked for %s.", name)
            return JSONResponse(await run_in_threadpool(view.for_operators))

        return Route(f"/api/operator/{name}", obey, methods=["POST"])

    return [
        Route("/api/operator/login", login, methods=["POST"]),
        Route("/api/operator/logout", logout, methods=["POST"]),
        Route("/api/operator/state", state),
        command("pause", controls.pause),
        command("resume", controls.resume, Resume),
        command("cancel", controls.cancel, Cancel),
        command("reorder", controls.reorder, Reorder),
        command("home", controls.home),
        command("change-pen", controls.change_pen),
        command("new-sheet", controls.new_sheet),
    ]


def _token(request: Request) -> str:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""
