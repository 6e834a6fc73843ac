"""The real avrdude, against a stand-in for the Uno's boot loader on a pseudo-terminal."""

import os
import select
import threading
from pathlib import Path

import pytest

from tests.firmware.rigging import needs
from tests.support import run


def boot_loader(port, memory, stop):
    """The part of STK500 version 1 that avrdude uses."""
    arguments = {0x41: 1, 0x42: 20, 0x45: 5, 0x55: 2, 0x56: 4, 0x64: 3, 0x74: 3}
    answers = {0x41: b"\x03", 0x56: b"\x00", 0x75: b"\x1e\x95\x0f"}

    def read(count):
        data = b""
        while len(data) < count and not stop.is_set():
            if select.select([port], [], [], 0.05)[0]:
                data += os.read(port, count - len(data))
        return data.ljust(count, b"\0")

    address = 0
    while not stop.is_set():
        (command,) = read(1)
        given, answer = read(arguments.get(command, 0)), answers.get(command, b"")
        page = slice(address, address + int.from_bytes(given[:2], "big"))
        if command == 0x55:
            address = 2 * int.from_bytes(given, "little")
        elif command == 0x64:
            memory[page] = read(page.stop - page.start)
        elif command == 0x74:
            answer = memory[page]
        if read(1) == b" ":
            os.write(port, b"\x14" + answer + b"\x10")


def test_flash_builds_the_image_and_writes_it():
    needs("make", "avr-gcc", "avrdude")
    (master, slave), memory, stop = os.openpty(), bytearray(b"\xff" * 32_768), threading.Event()
    (thread := threading.Thread(target=boot_loader, args=(master, memory, stop))).start()
    try:
        result = run(f"firmware flash --port {os.ttyname(slave)}")
    finally:
        stop.set()
        thread.join()
        os.close(master)
        os.close(slave)
    assert result.exit_code == 0, result.stderr
    assert run("firmware build -o image.hex").exit_code == 0
    records = [bytes.fromhex(line[1:]) for line in Path("image.hex").read_text().split()]
    image = b"".join(record[4:-1] for record in records if record[3] == 0)
    assert len(image) > 4000
    assert memory.startswith(image)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [("flash --port sim://", 2, "Only a real board"), ("flash --port ./nothing", 1, "no such port")],
)
def test_a_port_that_cannot_be_flashed(words, status, message):
    needs("make", "avr-gcc", "avrdude")
    result = run(f"firmware {words}")
    assert (result.exit_code, message in result.stderr) == (status, True)


def test_missing_tools_are_named_with_their_packages(monkeypatch):
    monkeypatch.setenv("PATH", "")
    result = run("firmware flash --port ./nothing")
    assert (result.exit_code, "apt install make gcc-avr avr-libc avrdude" in result.stderr) == (2, True)
