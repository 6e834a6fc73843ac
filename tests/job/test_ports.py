import errno
import socket
from types import SimpleNamespace

import pytest
import serial

from tests.support import run
from trochplot.core.errors import InputError, MachineError
from trochplot.job import ports
from trochplot.job.port import Port
from trochplot.machine.controller import CAPABILITIES

IDS = {
    "ttyS0": (None, None),
    "uno": (0x2341, 0x43),
    "ebb": (0x04D8, 0xFD92),
    "modem": (1, 2),
    "ch340": (0x1A86, 0x7523),
}


class Listed(SimpleNamespace):
    def __lt__(self, other):
        return self.device < other.device


@pytest.fixture
def having(mocker):
    def have(names):
        found = [Listed(device=name, description="n/a", vid=IDS[name][0], pid=IDS[name][1]) for name in names.split()]
        mocker.patch.object(ports, "comports", return_value=found)

    return have


def test_ports_are_listed_with_what_they_look_like(having):
    having("uno ttyS0")
    assert [line.split() for line in run("ports").stdout.splitlines()[1:]] == [
        ["ttyS0"],
        ["uno", "2341:0043", "Arduino", "Uno"],
    ]


@pytest.mark.parametrize(
    ("names", "firmware", "chosen"),
    [
        ("ttyS0 uno modem ebb", "grbl", "uno"),
        ("uno ebb", "ebb", "ebb"),
        ("ttyS0 modem", "marlin", "modem"),
        ("ebb", None, "ebb"),
    ],
)
def test_auto_takes_the_one_that_fits(having, names, firmware, chosen):
    having(names)
    assert ports.resolved("Auto", CAPABILITIES.get("stock" if firmware == "grbl" else firmware)) == chosen


@pytest.mark.parametrize(
    ("names", "firmware", "kind"),
    [("uno ch340", "grbl", InputError), ("ttyS0", "grbl", MachineError), ("uno", "ebb", MachineError)],
)
def test_and_never_guesses(having, names, firmware, kind):
    having(names)
    with pytest.raises(kind, match=r"between ch340 and uno|No plotter"):
        ports.resolved("auto", CAPABILITIES.get("stock" if firmware == "grbl" else firmware))


@pytest.mark.parametrize(
    ("platform", "error", "advice"),
    [
        ("linux", serial.SerialException(errno.EACCES, "denied"), "sudo usermod -aG uucp"),
        ("darwin", serial.SerialException(errno.EPERM, "denied"), "/dev/cu"),
        ("win32", serial.SerialException("could not open port 'COM3': PermissionError(13, ...)"), "another program"),
    ],
)
def test_a_missing_permission_says_how_to_get_it(mocker, platform, error, advice):
    mocker.patch.object(serial.Serial, "open", side_effect=error)
    mocker.patch.object(ports, "sys", SimpleNamespace(platform=platform))
    mocker.patch("pathlib.Path.group", return_value="uucp")
    with pytest.raises(MachineError, match=advice):
        Port.open("COM3", 115_200)


def test_a_url_is_locked_as_a_device_is():
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        with Port.open(url, 115_200), pytest.raises(MachineError, match="another program is using it"):
            Port.open(url, 115_200)
        Port.open(url, 115_200).__exit__(None, None, None)
