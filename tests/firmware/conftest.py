import subprocess

import pytest

from tests.firmware.rigging import FIRMWARE, HERE, Core, needs


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The folder with the image, and what the build printed."""
    needs("make", "avr-gcc", "cc", header="simavr/sim_avr.h")
    folder = tmp_path_factory.mktemp("firmware")
    done = subprocess.run(["make", "-sC", FIRMWARE, f"BUILD={folder}"], capture_output=True, text=True, check=True)
    return folder, done.stdout + done.stderr


@pytest.fixture
def uno(built):
    from bench.harness.uno import Uno

    with Uno(built[0] / "trochplot.elf") as uno:
        yield uno


@pytest.fixture(scope="session")
def sanitized(tmp_path_factory):
    needs("cc")
    program = tmp_path_factory.mktemp("core") / "core"
    flags = ["-O2", "-g", "-Wall", "-Wextra", "-Werror", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    sources = [*FIRMWARE.glob("core/*.c"), HERE / "native.c"]
    subprocess.run(["cc", *flags, f"-I{FIRMWARE / 'core'}", f"-I{HERE}", *sources, "-o", program], check=True)
    return program


@pytest.fixture
def core(sanitized):
    """Makes boards. Each fails the test if a sanitizer has objected."""
    boards = []
    yield lambda: boards.append(Core(sanitized)) or boards[-1]
    for board in boards:
        board.close()
