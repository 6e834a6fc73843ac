"""trochplot kiosk, with its real processes, sockets and signals."""

import json
import os
import signal
import socket
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from bench.harness.running import running_board, running_kiosk, wait_until
from tests.support import deviation_mm, figure, run, svg_strokes
from trochplot.core.listening import parse_listen
from trochplot.kiosk.config import folder
from trochplot.machine.catalogue import load_machine

BALL = {"kind": "hypo", "ratio": "5/1", "pen": "ball"}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs pseudo-terminals, process groups and /proc")


def worker_of(kiosk):
    tasks = Path(f"/proc/{kiosk.process.pid}/task").iterdir()
    children = [pid for task in tasks for pid in (task / "children").read_text().split()]
    return next(int(pid) for pid in children if "spawn_main" in Path(f"/proc/{pid}/cmdline").read_text())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--port plotter", "A real port needs your plotter's profile"),
        ("--port plotter --machine reference --speed 2", "--speed is for the simulator"),
        ("--speed=", "is not a number"),
        ("--speed 0", "between 0.01 and 1000"),
        ("--listen localhost", "is not HOST:PORT"),
        ("--listen localhost:70000", "is not HOST:PORT"),
        ("--machine turntable", "--arms 75,75"),
        ("musem", "did you mean museum?"),
        ("absent.toml", "Cannot read absent.toml"),
    ],
)
def test_a_wrong_command_starts_nothing(words, message):
    result = run(f"kiosk {words}")
    assert (result.exit_code, message in result.stderr, folder().exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("longest_s = 1", "mine.toml: longest_s is 1, but"),
        (
            '[playlist]\ncurves = ["hypo 5/1 bal"]',
            "mine.toml: playlist.curves[1]: hypo 5/1 cannot have its pen at 'bal'",
        ),
        ("[sheet]\ngap_mm = 500", "mine.toml: sheet: 2 × 2 drawings would each be under"),
    ],
)
def test_what_this_machine_cannot_do_is_named_by_file_and_key(text, message):
    Path("mine.toml").write_text(f'gears = ["hypo 5/1"]\n{text}')
    result = run("kiosk mine.toml --listen 127.0.0.1:0")
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize(
    ("data", "warns"),
    [
        (b"", True),
        (b"\xef\xbb\xbf \r\n", True),
        (b"# language = 'de'\n", True),
        (b"version = 1\n[sheet]\n# rows = 3\n", True),
        (b"[sheet]\nrows = 2\n", False),
        (b"language = 'en'\n", False),
    ],
)
def test_a_file_that_sets_nothing_runs_with_a_warning(data, warns, mocker):
    served = mocker.patch("trochplot.kiosk.server.serve.serve")
    Path("mine.toml").write_bytes(data)
    result = run("kiosk mine.toml")
    assert (result.exit_code, served.called, "mine.toml sets nothing" in result.stderr) == (0, True, warns)
    assert "sets nothing" not in run("kiosk").stderr


def test_the_files_warnings_come_before_the_exhibit_starts(mocker):
    served = mocker.patch("trochplot.kiosk.server.serve.serve")
    Path("mine.toml").write_text('[hours]\ndaily = "9-5"')
    assert ("mine.toml: hours.daily has 9:00-5:00" in run("kiosk mine.toml").stderr, served.called) == (True, True)


def test_it_listens_on_loopback_unless_told_otherwise():
    assert "[default: 127.0.0.1:8000]" in " ".join(run("kiosk --help").stdout.split())
    assert [parse_listen(text)[0] for text in ("80", ":80", "[::1]:80")] == ["127.0.0.1", "127.0.0.1", "::1"]


def test_without_the_extra_it_says_how_to_install_it(monkeypatch):
    monkeypatch.delitem(sys.modules, "trochplot.kiosk.server.serve")
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    result = run("kiosk")
    assert (result.exit_code, 'pip install ".[kiosk]"' in result.stderr) == (2, True)


def test_an_address_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run(f"kiosk --listen 127.0.0.1:{taken.getsockname()[1]}")
    assert (result.exit_code, "choose another --listen" in result.stderr) == (2, True)


@on_linux
def test_on_the_simulator_from_a_request_to_ink_and_past_a_dead_worker():
    Path("x.toml").write_text('gears = ["hypo 5/1"]\n[visitors]\nscreens = []')
    with running_kiosk("x.toml", "--speed", "10") as kiosk, ExitStack() as streams:
        client = kiosk.client
        assert "already running" in run("kiosk --listen 127.0.0.1:0").stderr
        opened = [streams.enter_context(client.stream("GET", "/api/events")) for _ in range(5)]
        assert [one.status_code for one in opened] == [200] * 4 + [429]
        states = (json.loads(line.removeprefix("data: ")) for line in opened[0].iter_lines() if line)
        next(state for state in states if state["status"] == "idle")
        os.kill(worker_of(kiosk), signal.SIGKILL)
        next(state for state in states if state["status"] == "fault")
        assert client.post("/api/jobs", json=BALL).status_code == 201
        next(state for state in states if state["status"] == "idle" and state["sheet"]["slots"][0]["drawing"])

        Path("ink.svg").write_bytes(client.get("/api/sheet.svg").content)
        wanted = figure("hypo 5/1 ball 102", at_mm=56 + 164j).on(load_machine().sheet)
        assert deviation_mm(svg_strokes("ink.svg"), wanted.curves) < 0.05
        kiosk.operate("new-sheet")
        wait_until(lambda: "polyline" not in client.get("/api/sheet.svg").text)  # nor does its motor path grow all day

        address = client.base_url.host, client.base_url.port
        silent = [streams.enter_context(socket.create_connection(address, 60)) for _ in range(17)]
        assert silent[-1].recv(1) == b""  # one too many
        os.killpg(kiosk.process.pid, signal.SIGINT)
        assert kiosk.process.wait(60) == 130
    assert not [path.name for path in folder().glob("*.log") if "Traceback" in path.read_text()]


@pytest.mark.slow
@on_linux
def test_a_signal_or_a_dead_server_leaves_the_pen_up_and_the_drawing_goes_on_later():
    Path("x.toml").write_text('gears = ["hypo 5/1"]\npen_speed_mm_s = 10\nauto_resume = true')
    words = "x.toml", "--port", "board", "--machine", "reference"
    with running_board(Path("board").absolute(), speed=2) as gauge:
        with running_kiosk(*words) as kiosk:
            kiosk.make_ready()
            job = kiosk.client.post("/api/jobs", json=BALL).json()
            wait_until(lambda: gauge.is_in_stroke)
            os.killpg(kiosk.process.pid, signal.SIGTERM)
            assert (kiosk.process.wait(60), gauge.touching) == (0, False)
        with running_kiosk(*words) as kiosk:
            wait_until(lambda: gauge.is_in_stroke)
            assert (kiosk.pin, kiosk.client.get(f"/api/jobs/{job['id']}").json()["state"]) == (None, "drawing")
            kiosk.process.kill()
            wait_until(lambda: not gauge.touching)
        assert gauge.stroke_s < job["estimated_s"] / 2  # it was stopped, and did not merely end
