"""What a request may say. Anything more, or else, is refused."""

import asyncio
from typing import Annotated, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.requests import ClientDisconnect, Request

from trochplot.core.errors import quoted
from trochplot.kiosk.refusal import Refusal

MOST_BYTES = 1024

_READING_S = 5.0

Word = Annotated[str, Field(max_length=40)]
Number = Annotated[int, Field(ge=1, le=2**53)]


class Body(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")


class ChoiceWords(Body):
    kind: Word
    ratio: Word
    pen: Word = "cusp"


class Login(Body):
    pin: Word


class Resume(Body):
    at_origin: bool = False


class Cancel(Body):
    number: Number


class Reorder(Body):
    number: Number
    place: Number


Shape = TypeVar("Shape", bound=Body)


def query_of(request: Request, shape: type[Shape]) -> Shape:
    if len(request.scope["query_string"]) > MOST_BYTES:
        raise _too_large()
    try:
        return shape.model_validate(dict(request.query_params))
    except ValidationError as error:
        raise _in_words(error) from None


async def body_of(request: Request, shape: type[Shape]) -> Shape:
    """It is counted as it comes, for a chunked one does not say how long it is."""
    length, data = request.headers.get("content-length", ""), b""
    if length.isdecimal() and int(length) > MOST_BYTES:
        raise _too_large()
    try:
        async with asyncio.timeout(_READING_S):
            async for part in request.stream():
                if len(data := data + part) > MOST_BYTES:
                    raise _too_large()
        return shape.model_validate_json(data or b"{}")
    except (TimeoutError, ClientDisconnect):
        raise Refusal("bad_request", "The request did not arrive in full.") from None
    except ValidationError as error:
        raise _in_words(error) from None


def _too_large() -> Refusal:
    return Refusal("too_large", f"A request may have {MOST_BYTES} bytes at most.")


def _in_words(error: ValidationError) -> Refusal:
    first = error.errors()[0]
    return Refusal("bad_request", f"{quoted(str(first['loc'][0])) if first['loc'] else 'The body'}: {first['msg']}.")
