"""The address that a server of ours listens on."""

import re
import socket

from trochplot.core.errors import InputError, quoted

_LOOPBACK = "127.0.0.1"


def parse_listen(text: str) -> tuple[str, int]:
    """The host and the port that HOST:PORT names. A port alone is on loopback."""
    found = re.fullmatch(r"(?:(?:\[([0-9a-fA-F:.]+)\]|([A-Za-z0-9.-]*)):)?([0-9]{1,5})", text.strip())
    if not found or int(found[3]) > 65_535:
        raise InputError(f"--listen {quoted(text)} is not HOST:PORT; write it like 127.0.0.1:8000 or 0.0.0.0:8000.")
    return found[1] or found[2] or _LOOPBACK, int(found[3])


def listener_at(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"Cannot listen on {host}:{port}: {cause}; choose another --listen.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a body waits for its head's acknowledgement
    return listener


def address_of(listener: socket.socket, host: str) -> str:
    """HOST:PORT as a client on this computer would write it."""
    name = {"0.0.0.0": _LOOPBACK, "::": "[::1]"}.get(host) or (f"[{host}]" if ":" in host else host)
    return f"{name}:{listener.getsockname()[1]}"
