"""The ways to a board that are not a plain serial line on Linux: an ESP32's control lines, WiFi, and Windows."""

import math
import runpy
import signal
import socket
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import serial

from tests.cli.test_resuming import CURVE, deviation_from
from tests.job.test_field_faults import trial_on
from tests.support import run
from trochplot.core.errors import InputError, Interrupted, MachineError
from trochplot.job import port, signals
from trochplot.job.port import Port
from trochplot.machine.catalogue import load_machine


@pytest.mark.parametrize("platform", ["linux", "win32"])
@pytest.mark.parametrize("dtr", [True, False])
def test_an_esp32_is_never_put_into_reset(mocker, platform, dtr):
    """Its usual circuit resets it while RTS is on and DTR off. POSIX turns both on as it opens, and Windows neither."""
    lines, states = {"dtr": False, "rts": False}, []

    def set_line(name, value):
        lines[name] = value
        states.append(dict(lines))

    def open_as_pyserial_does(device):
        device.is_open = True
        lines.update(dtr=platform == "linux", rts=platform == "linux")
        if platform == "win32":
            lines.update(dtr=device.dtr, rts=device.rts)
        device._update_dtr_state()
        device._update_rts_state()

    mocker.patch.multiple(
        serial.Serial,
        open=open_as_pyserial_does,
        close=mocker.DEFAULT,
        _update_dtr_state=lambda device: set_line("dtr", device.dtr),
        _update_rts_state=lambda device: set_line("rts", device.rts),
    )
    mocker.patch.multiple(port, sys=SimpleNamespace(platform=platform), _keep_dtr_on_close=mocker.DEFAULT)
    Port.open("COM3", 115_200, dtr=dtr)
    assert ({"dtr": False, "rts": True} in states, lines) == (False, {"dtr": dtr, "rts": dtr})


def test_setup_finds_a_board_that_dtr_holds_in_reset(plug, mocker):
    plug("grbl-z")
    live, dead = Port.open, plug("grbl-z")
    dead.board.read = lambda: dead.board.output.clear() or b""
    held = Port.open
    mocker.patch.object(Port, "open", lambda name, baud, dtr: (held if dtr else live)(name, baud, dtr))
    assert (run("setup --port tty").exit_code, load_machine().dtr) == (0, False)


@pytest.fixture
def joining(plug):
    cable = plug("fluidnc")
    cable.board.joining_s = 40
    cable.board.power_on()
    return cable


@pytest.mark.parametrize("name", ["fluidnc", "grbl-z"])
def test_a_fluidnc_that_is_joining_its_network_is_waited_for(joining, name):
    result = run(f"draw {CURVE} --machine {name} --port tty")
    assert (result.exit_code, "while it joins its WiFi network" in result.stderr) == (0, True)
    assert deviation_from(joining, f"preview {CURVE} --machine {name}") < 0.06


def test_also_by_setup(joining):
    result = run("setup --port tty")
    assert ("joins its WiFi" in result.stderr, load_machine().controller.kind) == (True, "fluidnc")


def test_and_if_its_first_words_were_missed(joining):
    joining.leave_alone(5)
    assert run("pen up --machine fluidnc --port tty").exit_code == 0


def test_but_not_for_ever(joining):
    joining.board.joining_s = math.inf
    joining.board.power_on()
    result = run("pen up --machine fluidnc --port tty")
    assert (result.exit_code, "does not answer" in result.stderr, joining.board.now_s < 70) == (1, True, True)


@contextmanager
def listening():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener, f"socket://127.0.0.1:{listener.getsockname()[1]}"


def test_a_socket_gives_all_that_has_come_and_tells_when_it_is_closed():
    with listening() as (listener, url), Port.open(url, 115_200) as link:
        with listener.accept()[0] as board:
            board.sendall(said := b"ok\r\n" * 100)
            heard = [link.read() for _ in range(4)]
            link.write(b"?")
            assert (b"".join(heard), board.recv(1)) == (said, b"?")
        with pytest.raises(MachineError, match="was lost; check the network"):
            [link.read() for _ in range(100)]


@pytest.mark.parametrize("url", ["socket://", "socket://127.0.0.1", "socket://127.0.0.1:port", "socket://:23"])
def test_a_malformed_address_is_named(url):
    with pytest.raises(InputError, match="Cannot use the port"):
        Port.open(url, 115_200)


def test_so_is_a_port_that_nothing_listens_on():
    with listening() as (_, url):
        pass
    with pytest.raises(MachineError, match="nothing listens on that port"):
        Port.open(url, 115_200)


def test_a_job_is_timed_by_a_fine_clock_where_the_monotonic_one_is_coarse(mocker):
    """As on Windows before Python 3.13, where it ticks every 15.6 ms."""
    mocker.patch("time.monotonic", return_value=1000.0)
    with Port.open("loop://", 115_200) as link:
        before_s = link.now_s()
        time.sleep(0.002)
        assert link.now_s() - before_s >= 0.001


@pytest.mark.parametrize("name", ["reference", "axidraw"])
def test_a_console_that_windows_closes_ends_with_the_pen_up(mocker, name):
    waits, trial, handled = mocker.patch.object(signals, "time"), trial_on(name), []
    trial.cues.append((0.5, lambda: handled.extend(map(signals.on_console_event, (0, 1, 2)))))
    with pytest.raises(Interrupted, match="The pen is up"):
        trial.attempt()
    assert (handled, waits.sleep.call_count, trial.board.carriage.touching) == ([False, False, True], 1, False)
    assert not signals.on_console_event(2)  # with no job, Windows may go ahead


def test_ctrl_break_asks_a_job_to_stop(mocker):
    """Only Windows has that signal. Elsewhere a harmless one stands in, for a fresh copy of the module to find."""
    number, caught = getattr(signal, "SIGBREAK", None) or signal.SIGWINCH, []
    mocker.patch.object(signal, "SIGBREAK", number, create=True)
    with runpy.run_path(signals.__file__)["signals_calling"](caught.append):
        signal.raise_signal(number)
    assert caught == [number]
