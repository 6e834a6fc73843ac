import errno
import os
import threading

import pytest

from tests.job.test_field_faults import finished, trial_on
from tests.support import REFERENCE, figure, run
from trochplot.core.errors import InputError, MachineError
from trochplot.job import journal as journals
from trochplot.job import journal_store
from trochplot.job.job_spec import JobSpec
from trochplot.job.journal import Journal, is_running

pytestmark = pytest.mark.sampled(2)

SPEC = JobSpec(figure("epi 7/2 cusp 90").on(REFERENCE.sheet), REFERENCE)
FULL = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def started(port="/dev/plotter", **progress):
    journal = Journal.start("A title", port, REFERENCE, SPEC, pytest.fail)
    with journal.kept():
        journal.save(**progress)
    return journal


def test_it_is_small_and_never_grows():
    journal = started()
    size = journal.path.stat().st_size
    with journal.kept():
        for n in range(100):
            journal.save(
                curve=19_999,
                by_hand_mm=((-1234567.1234,) * 2,) * 2,
                parameter=n / 7,
                rest_mm=(-1234567.1234,) * 2,
                zero_mm=(-1e7 / 3,) * 3,
                point_mm=(1e3 / 7,) * 2,
            )
    assert journal.path.stat().st_size == size <= 2560 + journal.header.drawing_bytes <= 3584
    assert Journal.read(journal.path).progress == journal.progress


def test_a_write_that_is_torn_anywhere_leaves_the_one_before_it():
    journal = started(curve=1)
    before = journal.path.read_bytes()
    with journal.kept():
        journal.save(curve=2, parameter=0.123456)
    after, found = journal.path.read_bytes(), set()
    for n in range(len(before) - 1024, len(before) + 1):
        journal.path.write_bytes(after[:n] + before[n:])
        progress = Journal.read(journal.path).progress
        found.add((progress.curve, progress.parameter))
    assert found == {(1, 0), (2, 0.123456)}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "is damaged"),
        (lambda data: data[:200], "is damaged"),
        (lambda data: data[:-1024], "no longer says how far"),
        (lambda data: data.replace(b'"version":1', b'"version":2', 1), "reads up to 1; upgrade it"),
        (lambda data: b"[]\n", "must be a table"),
    ],
)
def test_a_spoilt_journal_is_named_and_can_be_discarded(spoil, message):
    path = started().path
    path.write_bytes(spoil(path.read_bytes()))
    assert message in run("jobs").stdout
    assert (run("resume 1").exit_code, path.exists()) == (2, True)
    assert (run("jobs --discard 1").exit_code, list(path.parent.iterdir())) == (0, [])


@pytest.mark.parametrize("missing_bytes", [1, 100, 400, 512, 600])
def test_a_journal_that_lacks_its_end_is_mended_as_its_job_goes_on(missing_bytes):
    trial = trial_on("reference")
    for share in 0.3, 0.6:
        trial.strike_at(share, "interrupt")
    assert not trial.is_done_by_one_attempt()
    (path,) = journals.paths()
    whole = path.read_bytes()
    path.write_bytes(whole[:-missing_bytes])
    assert not trial.is_done_by_one_attempt()
    assert (path.read_bytes()[:-1024], path.stat().st_size) == (whole[:-1024], len(whole))
    assert 50 < Journal.read(path).progress.percent < 75
    assert finished(trial).worst_mm < 0.05


def test_where_a_flush_locks_the_file_a_save_does_not_wait_for_it(mocker):
    """As on Windows. The flush is held until the saves have returned, so one that waited would time out."""
    is_flushing, may_end, in_time = threading.Event(), threading.Event(), []

    def flush(_):
        is_flushing.set()
        in_time.append(may_end.wait(10))

    journal = started()
    mocker.patch.multiple(journals, _FLUSH_BLOCKS_WRITES=True, _FLUSH_S=0.01)
    mocker.patch("os.fsync", flush)
    with journal.kept():
        while not is_flushing.wait(0.01):
            journal.save(curve=1)
        during = journal.path.read_bytes()
        journal.save(curve=2)
        assert journal.path.read_bytes() == during
        may_end.set()
        journal.save(urgent=True)
    assert (all(in_time), Journal.read(journal.path).progress.curve) == (True, 2)


def test_a_full_disk_does_not_spoil_a_running_drawing(mocker):
    class Full(journals.FileIO):
        def write(self, data):
            raise FULL

    mocker.patch.object(journals, "FileIO", Full)
    trial = trial_on("reference")
    trial.strike_at(0.5, "pause")
    assert finished(trial).worst_mm < 0.05
    (warning,) = trial.messages
    assert "No space left on device. The job goes on" in warning


def test_nor_does_it_keep_one_from_starting(mocker):
    mocker.patch("os.fsync", side_effect=FULL)
    result = run("draw hypo 5/2 --size 50")
    assert (result.exit_code, "goes on without a journal" in result.stderr) == (0, True)
    assert journals.paths() == []


def test_a_journal_that_a_power_cut_left_behind_only_draws_some_line_twice():
    trial, older = trial_on("reference"), []
    trial.cues.append((0.4, lambda: older.append(journals.paths()[0].read_bytes())))
    trial.strike_at(0.7, "power cut")
    assert not trial.is_done_by_one_attempt()
    journals.paths()[0].write_bytes(older[0])
    assert (finished(trial).worst_mm < 0.05, trial.placings) == (True, 1)


def test_a_position_that_the_job_cannot_have_left_is_not_trusted():
    trial = trial_on("reference")
    trial.strike_at(0.5, "killed host")
    assert not trial.is_done_by_one_attempt()
    trial.board.power_on()
    trial.cable.leave_alone(1)
    trial.board.write(b"G1Z3F500\nX-20Y5\n")  # another program, after a reset of its own
    trial.cable.leave_alone(5)
    assert (finished(trial).worst_mm < 0.05, trial.placings) == (True, 1)


def test_a_running_job_cannot_be_taken_or_discarded():
    journal = started()
    with journal.kept():
        assert "running" in run("jobs").stdout
        assert run("jobs --discard all").exit_code == 1
        with pytest.raises(MachineError, match="running in another process"), Journal.read(journal.path).kept():
            pass
    assert not is_running(journal.path)


def test_which_job_is_meant(tmp_path):
    (tmp_path / "left").touch()
    (tmp_path / "right").touch()
    left, right, simulated = started(str(tmp_path / "left")), started(str(tmp_path / "right")), started("sim://")
    assert [journal_store.latest(port).path for port in ("./left", "right", "sim://")] == [
        left.path,
        right.path,
        simulated.path,
    ]
    with pytest.raises(InputError, match="Several jobs"):
        journal_store.latest(None)
    with pytest.raises(InputError, match="No job is waiting to be finished on replugged"):
        journal_store.latest("replugged")
    (tmp_path / "left").unlink()
    assert journal_store.latest("replugged").path == left.path


def test_a_job_that_another_has_followed_is_resumed_only_by_number():
    first, second = started(), started()
    journal_store.overtake(second)
    second.discard()
    with pytest.raises(InputError, match="lists others, to resume by number"):
        journal_store.latest(None)
    assert Journal.read(first.path).progress.lost
