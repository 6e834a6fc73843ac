"""The limits on connections extend one of uvicorn's own classes, so they are tried on the uvicorn that is installed."""

import asyncio
import socket
import threading
from contextlib import ExitStack, suppress

import pytest
import uvicorn

from bench.harness.running import wait_until
from trochplot.web import limits

IDLE_S = 0.2


async def app(scope, receive, send):
    """/slow trickles for longer than a connection may idle, and /flood sends more than any buffer holds."""
    await send({"type": "http.response.start", "status": 200})
    for _ in range(8):
        await send(
            {"type": "http.response.body", "body": b"x" * (2**22 if "flood" in scope["path"] else 1), "more_body": True}
        )
        await asyncio.sleep(IDLE_S / 2)
    await send({"type": "http.response.body", "body": b"the end"})


@pytest.fixture
def served(mocker):
    """Gives the server, and a function that opens a connection to it and sends some bytes."""
    mocker.patch.object(limits, "IDLE_S", IDLE_S)
    http = limits.limited_http(limits.ConcurrencyLimiter(each=16, total=500, trusted=200), ("127.0.0.1",))
    config = uvicorn.Config(app, http=http, lifespan="off", ws="none", log_config=None)
    with socket.create_server(("127.0.0.1", 0)) as listener, ExitStack() as clients:

        def connect(data):
            client = clients.enter_context(socket.create_connection(listener.getsockname(), timeout=30))
            client.sendall(data)
            return client

        server = uvicorn.Server(config)
        (thread := threading.Thread(target=server.run, args=[[listener]], daemon=True)).start()
        wait_until(lambda: server.started)
        yield server, connect
        server.should_exit = server.force_exit = True
        thread.join(30)


def all_of(client):
    heard = b""
    with suppress(ConnectionResetError):
        while part := client.recv(2**20):
            heard = heard[-100:] + part
    return heard


@pytest.mark.parametrize("sent", [b"", b"GET / HTTP/1.1\r\nHo"])
def test_a_client_that_never_finishes_asking_is_dropped(served, sent):
    assert all_of(served[1](sent)) == b""


def test_one_that_is_being_answered_is_not(served):
    assert b"the end" in all_of(served[1](b"GET /slow HTTP/1.1\r\nHost: a\r\n\r\n"))


def test_one_that_does_not_read_is(served):
    server, connect = served
    client = connect(b"GET /flood HTTP/1.1\r\nHost: a\r\n\r\n")
    assert client.recv(12) == b"HTTP/1.1 200"
    wait_until(lambda: not server.server_state.connections, 30)
    assert b"the end" not in all_of(client)
