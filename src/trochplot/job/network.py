"""The link to a board on the network, at a socket://HOST:PORT address."""

import select
import socket
from urllib.parse import urlsplit

SCHEME = "socket://"

_CONNECT_S = 5.0
_MOST_BYTES = 65_536


def is_socket(name: str) -> bool:
    return name.lower().startswith(SCHEME)


class Socket:
    """A TCP connection that reads and writes as a pyserial device does.

    pyserial's own never says that more than one byte is waiting, and lets Nagle's algorithm hold short lines back.
    """

    def __init__(self, url: str, timeout_s: float, write_timeout_s: float) -> None:
        """Connects. Raises ValueError for a malformed address, and OSError if nothing answers there."""
        address = urlsplit(url)
        if not (address.hostname and address.port):
            raise ValueError(f"write it like {SCHEME}192.168.1.20:23")
        self.port, self.timeout = url, timeout_s
        self._received = bytearray()
        self._socket = socket.create_connection((address.hostname, address.port), _CONNECT_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(write_timeout_s)

    @property
    def in_waiting(self) -> int:
        self._receive(0)
        return len(self._received)

    def read(self, size: int) -> bytes:
        self._receive(self.timeout)
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        self._socket.close()

    def _receive(self, timeout_s: float) -> None:
        """Takes in what has come, and waits only if nothing is left from before."""
        if select.select([self._socket], [], [], 0 if self._received else timeout_s)[0]:
            data = self._socket.recv(_MOST_BYTES)
            if not (data or self._received):
                raise ConnectionResetError
            self._received += data
