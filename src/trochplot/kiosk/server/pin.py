"""The operators' PIN: its hash, the limits on guessing it, and the tokens that it earns."""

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
from trochplot.kiosk.server.limits import Allowance, Bucket, Client, Rate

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
    guesses: dict[Literal["phones", "screens"], Bucket]


def make_pin(path: Path) -> str:
    """Replaces any other, and ends any lock-out. Only its hash is kept."""
    pin, salt = f"{secrets.randbelow(10**_DIGITS):0{_DIGITS}}", secrets.token_hex(16)
    _write(path, _PinFile(salt=salt, scrypt=_hashed(pin, salt), guesses={}))
    return pin


class Door:
    def __init__(self, path: Path, now_s: Callable[[], float] = time.time) -> None:
        """The clock is one that goes on through a restart, as the count of guesses does."""
        self._path, self._now_s, self._turn = path, now_s, threading.Lock()
        try:
            self._file = checked(json.loads(read_text(path, 1)), _PinFile, path)
        except (ValueError, InputError) as error:
            raise InputError(f"The PIN cannot be read, so make one with --new-pin. {error}") from None
        self._each = Allowance("locked_out", _LOCKED_OUT, _EACH_PHONE, _OVERALL["screens"], now_s)
        self._expiries_s: dict[str, float] = {}

    def log_in(self, pin: str, client: Client) -> str:
        """A guess is on the disk before it is judged, so that pulling the plug wins nothing."""
        group: Literal["phones", "screens"] = "screens" if client.is_screen else "phones"
        with self._turn:
            own, shared = self._each.take(client), self._file.guesses.setdefault(group, Bucket())
            if wait_s := shared.take(_OVERALL[group], self._now_s()):
                own.give_back()
                raise Refusal("locked_out", _LOCKED_OUT, wait_s)
            self._save()
            if not hmac.compare_digest(_hashed(pin.strip(), self._file.salt), self._file.scrypt):
                _log.warning("A wrong PIN was entered.")
                raise Refusal("wrong_pin", "That is not the PIN.")
            own.give_back()
            shared.give_back()
            self._save()
            token = secrets.token_urlsafe(24)
            latest = list(self._expiries_s.items())[1 - _MOST_TOKENS :]
            self._expiries_s = dict([*latest, (token, self._now_s() + TOKEN_S)])
        return token

    def admit(self, token: str, renew: bool) -> None:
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
