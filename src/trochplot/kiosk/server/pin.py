"""The operators' PIN: its salted scrypt hash, the limits on guessing it, and the bearer tokens that it earns."""

import hashlib
import hmac
import json
import logging
import secrets
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from trochplot.core.errors import InputError
from trochplot.core.files import read_text, write_whole
from trochplot.core.schema import Document, checked
from trochplot.kiosk.refusal import Refusal
from trochplot.web.limits import Client, LeakyBucket, Rate, RateLimiter

_log = logging.getLogger(__name__)

TOKEN_S = 30 * 60.0

_DIGITS, _MOST_TOKENS = 6, 16
_EACH_PHONE = Rate(5, 1 / 600)
# Phones have their own count, so that no guessing from one can lock out the operator at the exhibit's screen.
_OVERALL = {"phones": Rate(10, 1 / 300), "screens": Rate(5, 1 / 60)}
_LOCKED_OUT = "There have been too many wrong guesses; wait before the next."

Hex = Annotated[str, Field(pattern="^([0-9a-f]{2})+$")]


class _PinFile(Document):
    salt: Hex
    scrypt: Hex
    guesses: dict[Literal["phones", "screens"], LeakyBucket]


def make_pin(path: Path) -> str:
    """Makes a random PIN and stores only its hash, which replaces any earlier PIN and ends any lock-out."""
    pin, salt = f"{secrets.randbelow(10**_DIGITS):0{_DIGITS}}", secrets.token_hex(16)
    _write(path, _PinFile(salt=salt, scrypt=_hashed(pin, salt), guesses={}))
    return pin


class Authenticator:
    """Exchanges the PIN for tokens, and checks them. Its clock must go on through a restart, as its counts do."""

    def __init__(self, path: Path, now_s: Callable[[], float] = time.time) -> None:
        self._path, self._now_s, self._lock = path, now_s, threading.Lock()
        try:
            self._file = checked(json.loads(read_text(path, 1)), _PinFile, path)
        except (ValueError, InputError) as error:
            raise InputError(f"The PIN cannot be read, so make one with --new-pin. {error}") from None
        self._each = RateLimiter("locked_out", _LOCKED_OUT, _EACH_PHONE, _OVERALL["screens"], now_s)
        self._expiries_s: dict[str, float] = {}

    def log_in(self, pin: str, client: Client) -> str:
        """A new token, if the PIN is right. A guess is saved before it is judged, so pulling the plug wins nothing."""
        group: Literal["phones", "screens"] = "screens" if client.is_trusted else "phones"
        with self._lock:
            own, shared = self._each.charge(client), self._file.guesses.setdefault(group, LeakyBucket())
            if wait_s := shared.charge(_OVERALL[group], self._now_s()):
                own.refund()
                raise Refusal("locked_out", _LOCKED_OUT, wait_s)
            self._save()
            if not hmac.compare_digest(_hashed(pin.strip(), self._file.salt), self._file.scrypt):
                _log.warning("A wrong PIN was entered.")
                raise Refusal("wrong_pin", "That is not the PIN.")
            own.refund()
            shared.refund()
            self._save()
            token = secrets.token_urlsafe(24)
            latest = list(self._expiries_s.items())[1 - _MOST_TOKENS :]
            self._expiries_s = dict([*latest, (token, self._now_s() + TOKEN_S)])
        return token

    def check(self, token: str, renew: bool) -> None:
        if not 0 < self._expiries_s.get(token, 0) - self._now_s() <= TOKEN_S:
            raise Refusal("pin_needed", "This needs the operators' PIN; log in at /api/operator/login.")
        if renew:
            self._expiries_s[token] = self._now_s() + TOKEN_S

    def log_out(self, token: str) -> None:
        self._expiries_s.pop(token, None)

    def _save(self) -> None:
        try:
            _write(self._path, self._file)
        except InputError as error:  # a full disk must not keep the operator out
            _log.error("%s", error)


def _hashed(pin: str, salt: str) -> str:
    return hashlib.scrypt(pin.encode(errors="replace"), salt=bytes.fromhex(salt), n=2**14, r=8, p=1).hex()


def _write(path: Path, file: _PinFile) -> None:
    write_whole(path, [file.model_dump_json().encode(), b"\n"], durable=True)
