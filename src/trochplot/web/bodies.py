"""Reads a request's query or JSON body into a pydantic model, and refuses one that is long, slow or malformed."""

import asyncio
from typing import TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError
from starlette.requests import ClientDisconnect, Request

from trochplot.core.errors import quoted
from trochplot.web.errors import RequestError

_MOST_BYTES = 1024
_TIMEOUT_S = 5.0


class Body(BaseModel):
    """The fields that a request may have: here none. Unknown fields and values of another type are refused."""

    model_config = ConfigDict(strict=True, extra="forbid")


Model = TypeVar("Model", bound=Body)


def query_of(request: Request, model: type[Model]) -> Model:
    if len(request.scope["query_string"]) > _MOST_BYTES:
        raise _too_large()
    try:
        return model.model_validate(dict(request.query_params))
    except ValidationError as error:
        raise _invalid(error) from None


async def body_of(request: Request, model: type[Model]) -> Model:
    """The JSON body as that model. Its bytes are counted as they come, for a chunked body does not say its length."""
    length, data = request.headers.get("content-length", ""), b""
    if length.isdecimal() and int(length) > _MOST_BYTES:
        raise _too_large()
    try:
        async with asyncio.timeout(_TIMEOUT_S):
            async for part in request.stream():
                if len(data := data + part) > _MOST_BYTES:
                    raise _too_large()
        return model.model_validate_json(data or b"{}")
    except (TimeoutError, ClientDisconnect):
        raise RequestError("bad_request", "The request did not arrive in full.") from None
    except ValidationError as error:
        raise _invalid(error) from None


def _too_large() -> RequestError:
    return RequestError("too_large", f"A request may have {_MOST_BYTES} bytes at most.")


def _invalid(error: ValidationError) -> RequestError:
    first = error.errors()[0]
    field = quoted(str(first["loc"][0])) if first["loc"] else "The body"
    return RequestError("bad_request", f"{field}: {first['msg']}.")
