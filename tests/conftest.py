import os
import random
import zlib
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from bench.harness.cable import Cable
from bench.harness.trial import machine_named
from trochplot.job.port import Port
from trochplot.sim.protocol_sim import board_for

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_xdist_auto_num_workers():
    """One more than there are cores, since the tests with terminals and browsers mostly wait."""
    return (os.cpu_count() or 1) + 1


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Sorts the cases of sampled tests into the tiers. A checksum chooses, so each test tries other machines."""
    taken = Counter()
    for item in sorted(items, key=lambda one: zlib.crc32(one.name.encode())):
        if sampled := item.get_closest_marker("sampled"):
            taken[item.function] += 1
            if taken[item.function] > sampled.args[0]:
                item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("TROCHPLOT_HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def plug(mocker):
    """Puts a board on the port ./tty, and on any other."""

    def plug_in(machine):
        cable = Cable(
            board_for(machine_named(machine) if isinstance(machine, str) else machine), random.Random(0), print
        )

        def opened(name, baud, dtr):
            cable.port = name
            cable.leave_alone(1 if cable.board.now_s else 0)
            return Port(cable)

        mocker.patch.object(Port, "open", opened)
        return cable

    Path("tty").touch()
    return plug_in


@pytest.fixture
def terminal(mocker):
    """Makes the commands believe that a person is there. What they type is the `input` of a run."""
    mocker.patch("trochplot.cli.keys.someone_is_there", return_value=True)
    mocker.patch("trochplot.cli.keys.listening", nullcontext)
    mocker.patch("trochplot.cli.keys.discard_typed")
    mocker.patch("trochplot.cli.keys.pressed", return_value=None)
