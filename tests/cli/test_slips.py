"""A slip of the user's, or of the disk's, must not spoil a sheet."""

import errno
from pathlib import Path
from unittest.mock import patch

import click
import pytest

import trochplot
from tests.cli.test_resuming import CURVE, deviation_from
from tests.support import altered, cut_off, run
from trochplot.job import journal

pytestmark = pytest.mark.sampled(1)

TARGET = "--machine reference --port tty"
TWO_PENS = """
pens = {blue = {}, red = {}}
curves = [{kind = "hypo", ratio = "3/1", size_mm = 40}, {kind = "epi", ratio = "4/1", size_mm = 40, drawn_with = "red"}]
"""
DENIED = PermissionError(errno.EACCES, "Permission denied")


def lines_on(cable):
    return sum(stroke.size > 1 for stroke in cable.board.carriage.ink().strokes)


@pytest.fixture
def at_the_change_of_pen(plug, terminal):
    """A job on which the user has pressed Ctrl-C when asked for the red pen."""
    Path("two.toml").write_text(TWO_PENS)
    cable = plug("reference")
    with patch("click.prompt", side_effect=click.Abort):
        assert (run(f"draw two.toml {TARGET} -y").exit_code, lines_on(cable)) == (130, 1)
    return cable


def test_yes_does_not_change_a_pen(at_the_change_of_pen):
    with patch("click.prompt", side_effect=click.Abort) as asked:
        run("resume -y")
    assert ("Put in the pen red" in asked.call_args.args[0], lines_on(at_the_change_of_pen)) == (True, 1)
    assert (run("resume -y", input="\n").exit_code, lines_on(at_the_change_of_pen)) == (0, 2)


def test_without_a_terminal_the_pen_is_first_asked_for(at_the_change_of_pen, mocker):
    mocker.patch("trochplot.cli.keys.someone_is_there", return_value=False)
    first = run("resume")
    assert (first.exit_code, "needs the pen red" in first.stderr, lines_on(at_the_change_of_pen)) == (1, True, 1)
    assert (run("resume").exit_code, lines_on(at_the_change_of_pen)) == (0, 2)


def test_a_program_that_declines_a_pen_has_not_changed_it(plug):
    Path("two.toml").write_text(TWO_PENS)
    cable, plotter = plug("reference"), trochplot.Plotter("reference", port="tty")
    with pytest.raises(trochplot.Interrupted):
        plotter.draw(trochplot.design("two.toml"), confirm=lambda question: "red" not in question)
    with pytest.raises(trochplot.MachineError, match="needs the pen red"):
        plotter.resume()
    assert lines_on(cable) == 1


@pytest.mark.parametrize("words", [f"draw {CURVE}", "gear --teeth 8", "calibrate"])
def test_a_new_drawing_asks_before_it_overtakes_a_job(plug, terminal, words):
    cut_off(cable := plug("reference"), f"draw {CURVE} --machine reference -y", at_s=3)
    before_s, declined = cable.board.now_s, run(f"{words} {TARGET}", input="\n")
    assert (declined.exit_code, cable.board.now_s) == (130, before_s)  # the port was not even opened
    assert "`trochplot resume 1`" in declined.stderr
    assert run("resume 1 -y").exit_code == 0
    assert deviation_from(cable, f"preview {CURVE}") < 0.04


@pytest.mark.parametrize("name", ["reference", "grbl-servo", "axidraw", "reference-native"])
def test_elsewhere_it_warns_and_the_overtaken_job_keeps_its_position(plug, name):
    cut_off(cable := plug(name), f"draw {CURVE} --pen-speed 30 --machine {name}", at_s=6)
    assert run(f"home --machine {name} --port tty").exit_code == 0
    strokes = cable.board.carriage.ink().strokes
    later = run(f"draw epi 1/1 --size 10 --at 30,30 --machine {name} --port tty")
    assert (later.exit_code, "Job 1 (hypo 7/3, pen 0.8r) is unfinished" in later.stderr) == (0, True)
    del cable.board.carriage._strokes[len(strokes) - len(cable.board.carriage.ink().strokes) :]
    cut_off(cable, "resume 1", at_s=4)
    assert "overtaken" not in run("jobs").stdout
    assert run("resume").exit_code == 0
    assert deviation_from(cable, f"preview {CURVE} --machine {name}") < 0.06


def test_a_job_that_left_no_ink_is_overtaken_without_a_word(plug):
    cut_off(plug("reference"), f"draw {CURVE} --machine reference", at_s=0.8)
    assert "0%" in run("jobs").stdout
    assert "unfinished" not in run(f"draw {CURVE} {TARGET}").stderr


def test_but_not_if_the_board_has_reset_meanwhile(plug):
    cut_off(plug("reference"), f"draw {CURVE} --machine reference", "power cut", at_s=3)
    assert run(f"draw epi 1/1 --size 10 {TARGET}").exit_code == 0
    refused = run("resume 1")
    assert (refused.exit_code, "A later job has used the machine" in refused.stderr) == (1, True)


@pytest.fixture
def small_board(plug):
    return plug(altered(rig__work_area_mm=(120, 220)))


@pytest.mark.parametrize("words", [f"draw {CURVE}", f"draw {CURVE} --frame"])
def test_a_drawing_beyond_the_boards_travel_is_asked_about(small_board, terminal, words):
    declined = run(f"{words} {TARGET}", input="y\n\n")
    assert (declined.exit_code, small_board.board.carriage.moves) == (130, 0)
    assert "mm along X, but $130 is 120" in declined.stderr
    agreed = run(f"{words} {TARGET} --yes")
    assert (agreed.exit_code, "beyond the board's travel" in agreed.stderr) == (0, True)
    assert small_board.board.carriage.overrun_mm() > 20


def test_one_within_it_is_not(small_board, terminal):
    result = run(f"draw {CURVE} --at 60,60 {TARGET}", input="y\n")
    assert (result.exit_code, "beyond" in result.stderr, small_board.board.carriage.overrun_mm()) == (0, False, 0)


@pytest.fixture
def unfinished(plug):
    cut_off(cable := plug("reference"), f"draw {CURVE} --machine reference", at_s=3)
    cable.leave_alone(2)
    return cable


@pytest.mark.parametrize("words", ["resume", "jobs --discard 1"])
def test_in_a_folder_that_cannot_be_changed_a_job_still_ends_for_good(unfinished, mocker, words):
    mocker.patch.object(Path, "unlink", side_effect=DENIED)
    assert run(words).exit_code == 0
    assert (run("jobs").stdout, run("resume").exit_code, run("resume 1").exit_code) == ("", 2, 2)


def test_a_journal_that_cannot_be_written_is_neither_discarded_nor_resumed(unfinished, mocker):
    for owner, name in (Path, "unlink"), (Path, "write_bytes"), (journal, "FileIO"):
        mocker.patch.object(owner, name, side_effect=DENIED)
    moves, discarded, resumed = unfinished.board.carriage.moves, run("jobs --discard 1"), run("resume")
    assert (discarded.exit_code, "Cannot remove" in discarded.stderr) == (2, True)
    assert (resumed.exit_code, "could not be marked as finished" in resumed.stderr) == (2, True)
    assert unfinished.board.carriage.moves == moves


def test_a_disk_that_turns_read_only_during_a_job_is_told_of(unfinished, mocker):
    for name in "unlink", "write_bytes":
        mocker.patch.object(Path, name, side_effect=DENIED)
    result = run("resume")
    assert (result.exit_code, "The job is over, so do not resume it." in result.stderr) == (0, True)


def test_a_title_reaches_a_programs_log_as_text(plug, caplog):
    Path("odd.toml").write_text('title = "a\\u001b]0;hi"' + TWO_PENS)
    with caplog.at_level("INFO", "trochplot"):
        trochplot.Plotter().draw(trochplot.design("odd.toml"))
    assert ("a\\x1b]0;hi" in caplog.text, "\x1b]" in caplog.text) == (True, False)
