"""The expected replies are from the EiBotBoard's manuals, and from the source of firmware 2.8.1 and 3.0.3."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import altered
from trochplot.sim.ebb.board import EbbBoard

MACHINES = {generation: altered("axidraw", controller__generation=generation) for generation in (2, 3)}
OK = "OK\r\n"
MISSING, INVALID = "!4 Err: Missing parameter(s)\r\n", "!6 Err: Invalid parameter value\r\n"
EXTRA = "!7 Err: Extra parameter\r\n"
SERVO = "SC,4,20640;SC,5,15240;SC,10,0"


def ask(board, commands, wait_s=0.01):
    """Sends each command in a packet of its own, and returns what came back after the last."""
    for command in commands.split(";"):
        board.read()
        board.write(command.encode() + b"\r")
        board.run(board.now_s + wait_s)
    return board.read().decode()


def settled(board):
    board.run(math.inf)
    return board.carriage.steps[:2]


@pytest.fixture(params=[2, 3])
def board(request):
    return EbbBoard(MACHINES[request.param])


@pytest.fixture
def old():
    return EbbBoard(MACHINES[2])


@pytest.fixture
def new():
    return EbbBoard(MACHINES[3])


@pytest.mark.parametrize(
    ("commands", "on_2", "on_3"),
    [
        ("v", "EBBv13_and_above EB Firmware Version 2.8.1\r\n", "EBBv13_and_above EB Firmware Version 3.0.3\r\n"),
        ("QG", "D0\r\n", "10\r\n"),
        ("QM", "QM,0,0,0,0\n\r", None),
        ("SP,0;QP", "0\n\r" + OK, None),
        ("QB", "0\r\n" + OK, None),
        ("QR", "0\r\n" + OK, "0\n\r" + OK),
        ("QC", "0394,0300\r\n" + OK, "394,300\r\n" + OK),
        ("QE", "0,0\n\r" + OK, None),
        ("EM,2,0;QE", "8,0\n\r" + OK, None),
        ("XM,50,30,-40;QS", "-10,70\n\r" + OK, None),
        ("SM,50,3,4;CS;QS", "0,0\n\r" + OK, None),
        ("SM,50,3,4;EM,1,1;QS", "0,0\n\r" + OK, None),
        ("SN,4294967295;SN,77;QN", "0000000077\r\n" + OK, "77\r\n" + OK),
        ("SL,4;QL", "004\r\n" + OK, "4\r\n" + OK),
        ("PI,E,0", "PI,1\r\n", None),
        ("EM,1,1;pi,c,1", "PI,0\r\n", None),
        ("EM,1,1;PI,A,6", "PI,1\r\n", None),
        ("EM,2,2;PI,A,6", "PI,0\r\n", None),
        ("EM,3,3;PI,E,2", "PI,0\r\n", None),
        ("EM,4,4;PI,E,1", "PI,0\r\n", None),
        ("PI,F,0", INVALID, "PI," + INVALID),
        ("PO,B,3,1;PD,B,3,0;PI,B,3", "PI,1\r\n", None),
        ("PD,B,3,2", INVALID, None),
        ("ES", "0,0,0,0,0\n\r" + OK, "0\n\r" + OK),
        ("R", OK + OK, OK),
        ("SL,4;RB", "", None),
        ("SL,4;RB;QL", "000\r\n" + OK, "0\r\n" + OK),
        ("CU,1,0;CS", "", "\r\n"),
        ("CU,10,1", OK, "\n"),
        ("CU,99,1", OK, INVALID),
        ("CU,1,2", OK + INVALID, INVALID),
        ("QU,2", "!8 Err: Unknown command 'QU:5155'\r\n" + EXTRA, "QU,32\r\n" + OK),
        ("Z", "!8 Err: Unknown command 'Z:5A'\r\n", None),
        ("SM,10", MISSING, None),
        ("SM,0,1,1", INVALID, None),
        ("SP,256", INVALID, None),
        ("SL 1", "!5 Err: Need comma next, found: ' '\r\n", None),
        ("SM,10,1.5,2", OK + EXTRA, None),
        ("SM,10,1.5,2;QS", "1,0\n\r" + OK, None),
        ("XM,10,5", MISSING, OK + MISSING),
        ("XM,10,5;QS", "0,0\n\r" + OK, "5,5\n\r" + OK),
        ("EM,1", "", None),
        ("SM,10,250,0", OK, None),
        (
            "SM,10,0,260",
            "!0 Err: <axis2> step rate > 25K steps/second.\n\r",
            "!0 Err: <axis2> step rate too high\n\r\r\n",
        ),
        (
            "SM,10,255,0",
            "Major malfunction Axis1 StepCounter too high : 33423\n\r" + OK,
            "!0 Err: <axis1> step rate too high\n\r\r\n",
        ),
        ("SM,1310,1,0", OK, None),
        ("SM,1311,1,0", "!0 Err: <axis1> step rate < 1.31Hz.\n\r", OK),
    ],
)
def test_replies(old, new, commands, on_2, on_3):
    assert ask(old, commands, 0.1) == on_2
    assert ask(new, commands, 0.1) == (on_2 if on_3 is None else on_3)


@pytest.mark.parametrize(
    ("commands", "reply"),
    [
        ("SM,10,1,1", "SM\n"),
        ("QS", "QS,0,0\n"),
        ("QG", "QG,10\n"),
        ("QU,3", "QU,1\n\n"),
        ("SM,10", "SM,!4 Err: Missing parameter(s)\n"),
        ("CS,1", "CS\nCS,!7 Err: Extra parameter\n"),
        ("CU,10,0", "CUOK\r\n"),
        ("R;CS", OK),
        ("CU,54,1;SM,1000,1000,1000,153", "SM\n"),
        ("CU,54,1;V,100", "V,!9 Err: Checksum incorrect, expected 170\n"),
        ("CU,54,1;V", "V,!10 Err: No checksum found but required\n"),
        ("CU,54,1;CU,54,0,119;CS", "CS\n"),
    ],
)
def test_named_replies_and_checksums(new, commands, reply):
    assert ask(new, "CU,10,1;" + commands) == reply


def test_it_is_silent_until_asked(board):
    assert (board.next_s, board.read()) == (math.inf, b"")


def test_only_the_first_empty_line_is_an_error(board):
    assert ask(board, "").startswith("!8 Err")
    assert ask(board, "") == ""


def test_command_length(old, new):
    for board, longest in ((old, 64), (new, 256)):
        assert "!3" not in ask(board, "CS".ljust(longest - 1))
        assert "!3 Err: RX Buffer overrun" in ask(board, "CS".ljust(longest + 1))


def test_an_error_spoils_the_rest_of_the_packet_on_2(old, new):
    assert (ask(old, "SM,10\rSM,10,5,5"), settled(old)) == (MISSING, [0, 0])
    assert (ask(new, "SM,10\rSM,10,5,5"), settled(new)) == (MISSING + OK, [5, 5])


def test_a_full_fifo_blocks_even_a_stop(board):
    assert ask(board, "SM,500,100,0;SM,500,100,0") == OK
    assert ask(board, "SM,500,100,0") + ask(board, "ES") == ""
    board.run(0.6)
    assert board.read().startswith(b"OK\r\n1")
    assert settled(board) == [100, 0]


def test_a_deeper_fifo_waits_for_rest(new):
    assert ask(new, "SM,100,1,1;CU,4,99") == ""
    new.run(1)
    assert ask(new, "SM,9000,1,1;" * 33 + "QU,6") == "QU,32\r\n" + OK


@pytest.mark.parametrize(("generation", "ms", "stops"), [(2, 3, 20), (2, 4, 1), (3, 1, 20), (3, 2, 1)])
def test_shortest_move_without_gaps(generation, ms, stops):
    board = EbbBoard(MACHINES[generation])
    board.write(f"SM,{ms},1,0\r".encode() * 20)
    assert (settled(board), len(board.dead_stops_mm_s)) == ([20, 0], stops)


def test_status_while_moving(board):
    assert ask(board, "SM,500,0,100;SP,0;QM") == "QM,1,0,1,1\n\r"
    assert int(ask(board, "QG"), 16) & 0x3F == 0x1B


def test_stop_spares_the_pen_command_on_2(old, new):
    assert ask(old, "SM,1000,-100,0;SP,0;ES") == "1,0,0,98,0\n\r" + OK
    assert ask(new, "SM,1000,-100,0;SP,0;ES") == "1\n\r" + OK
    assert (ask(old, "QP")[0], ask(new, "QP")[0]) == ("0", "1")


@pytest.mark.parametrize(("steps", "slip"), [(600, 0), (-800, -64)])
def test_a_fast_dead_stop_slips(board, steps, slip):
    ask(board, f"SM,100,{steps},80")
    assert settled(board) == [steps + slip, 80]
    assert board.dead_stops_mm_s == [pytest.approx(abs(steps) / 8)]
    assert ask(board, "QS") == f"{steps},80\n\r" + OK


def test_an_emergency_stop_is_a_dead_stop(board):
    counted = int(ask(board, "SM,1000,8000,0;ES;QS").split(",")[0])
    assert 0 < counted < 100
    assert (settled(board), board.dead_stops_mm_s) == ([counted + 64, 0], [100])


def test_coarser_steps_go_further(board):
    ask(board, "EM,3,3;SM,100,10,-5")
    assert settled(board) == [40, -20]


def test_a_move_switches_the_motors_on(board):
    ask(board, "SM,100,0,0")
    assert not board.motors_on
    ask(board, "SM,100,10,10")
    assert (settled(board), board.motors_on) == ([10, 10], True)


def test_a_move_behind_a_queued_switch_off_only_counts(board):
    ask(board, "SM,100,0,0;EM,0,0;SM,100,10,10")
    assert (settled(board), board.motors_on, ask(board, "QS")) == ([0, 0], False, "10,10\n\r" + OK)


def test_without_motor_power_it_only_counts(board):
    board.motor_power = False
    ask(board, SERVO + ";SP,0;SM,100,900,0")
    assert (settled(board), board.carriage.touching, board.dead_stops_mm_s) == ([0, 0], False, [])
    assert ask(board, "QS").startswith("900,0")
    assert int(ask(board, "QC").split()[0].split(",")[1]) == 0


@pytest.mark.parametrize(("threshold", "status"), [(0, "10\r\n"), (250, "50\r\n")])
def test_a_power_loss_is_latched_once_asked_for(new, threshold, status):
    ask(new, f"CU,60,{threshold}")
    new.motor_power = False
    new.motor_power = True
    assert (ask(new, "QG"), ask(new, "QG")) == (status, "10\r\n")


def test_the_button_is_reported_once(board):
    board.press_button()
    assert int(ask(board, "QG"), 16) & 0x20
    assert ask(board, "QB") == "0\r\n" + OK


def test_the_default_rate_slows_the_pen(board):
    ask(board, "SC,4,20640;SC,5,15240;SP,0", 0.3)
    assert not board.carriage.touching
    settled(board)
    assert board.carriage.touching


@pytest.mark.parametrize(("channels", "touches"), [(8, False), (1, True)])
def test_the_rate_is_for_each_round_of_the_channels(board, channels, touches):
    ask(board, f"{SERVO};SP,1;SC,8,{channels};SC,12,100")
    ask(board, "SP,0", 0.3)
    assert board.carriage.touching == touches


@pytest.mark.parametrize(("pin", "touches"), [("", False), (",1", False), (",2", True), (",8", False)])
def test_a_brushless_lift_hears_only_pin_2(pin, touches):
    board = EbbBoard(altered("axidraw-brushless"))
    ask(board, f"SC,4,9720;SC,5,7560;SP,0,0{pin}", 0.5)
    assert board.carriage.touching == touches


def test_a_motor_does_not_reach_the_speed_of_a_very_short_move(board):
    ask(board, "SM,1,8,0")
    assert settled(board) == [8, 0]


def test_it_draws(board):
    ask(board, SERVO + ";SP,0,130;SM,500,800,800;SP,1,130")
    settled(board)
    (stroke,) = board.carriage.ink().layers[0].strokes
    assert stroke[-1] - stroke[0] == pytest.approx(10)


def test_an_unchanged_pen_still_waits(board):
    assert ask(board, "SP,1,500;QM") == "QM,1,0,0,0\n\r"


@pytest.mark.parametrize(("state", "ends_down"), [(2, True), (3, False)])
def test_lift_past_the_queue(new, state, ends_down):
    ask(new, SERVO + ";SP,0", 0.2)
    ask(new, f"SM,2000,10,10;SP,0;SP,{state}", 0.1)
    assert not new.carriage.touching
    settled(new)
    assert new.carriage.touching == ends_down


def test_a_running_pen_command_overrules_the_lift(new):
    assert ask(new, "SP,0,500;SP,3;QP")[0] == "0"


def test_servo_power_times_out_despite_moves(board):
    assert ask(board, "QR")[0] == "0"
    assert ask(board, "SR,1000;SP,1;SM,2000,10,10;QR")[0] == "1"
    board.run(1.5)
    assert ask(board, "QR")[0] == "0"
    assert ask(board, "SR,0,1;QR")[0] == "1"


def test_power_on_leaves_the_carriage(board):
    ask(board, SERVO + ";SP,0;SM,100,30,40", 0.2)
    board.power_on()
    assert (settled(board), board.carriage.touching, board.motors_on) == ([30, 40], True, False)
    assert ask(board, "QS") + ask(board, "QP") == f"0,0\n\r{OK}1\n\r{OK}"


WORDS = ["SM", "XM", "SP", "SC", "EM", "ES", "CU", "QU", "QG", "SR", "R", "\r", "\r", ",", ",", "-", "\xff", *"012359"]


@settings(max_examples=100, deadline=None)
@given(st.sampled_from([2, 3]), st.lists(st.sampled_from(WORDS), max_size=80))
def test_it_answers_after_noise_and_a_restart(generation, words):
    board = EbbBoard(MACHINES[generation])
    board.write("".join(words).encode("latin-1"))
    settled(board)
    board.power_on()
    assert ask(board, "CS") == OK
