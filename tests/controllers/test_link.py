import pytest
from hypothesis import given
from hypothesis import strategies as st

from trochplot.controllers.grbl.link import Link
from trochplot.controllers.grbl.replies import Status

REPLIES = (
    b"error:7\r\n$0=10\r\n\r\nGrbl 1.1h ['$' for help]\r\n>G54:ok\r\n[MSG:Hello]\r\n",
    b"ok\r\n<Hold:0|WPos:1.000,-2.500,3.000,9.000|Bf:15,128|Pn:XZ|FS:0,20|New:1>\r\nerror:20\r\n",
)


@pytest.mark.parametrize("size", [1, 2, 7, 1000])
def test_replies_mean_the_same_however_they_are_split(size):
    link = Link(128)
    for replies, lines in zip(REPLIES, (["G21", "G5", "G90"], []), strict=True):
        for start in range(0, len(replies), size):
            link.receive(replies[start : start + size], 0)
        for line in lines:
            link.send(line)
    assert (link.banners, link.answers, link.refusal, link.all_answered) == (1, 2, ("G5", 20), False)
    assert link.status == Status("Hold:0", (1, -2.5, 3), is_work_position=True, pins="XZ")


def test_the_window_is_127_bytes_with_the_line_ends():
    link = Link(128)
    link.send("X" * 99)
    assert link.has_room_for("X" * 26)
    assert not link.has_room_for("X" * 27)


@given(st.lists(st.binary(max_size=40) | st.sampled_from([b"\n", b"<Run|MPos:", b"error:", b"$1=", b"[G54:", b"1,"])))
def test_noise_is_never_taken_for_an_answer(pieces):
    link = Link(128)
    link.send("G21")
    for piece in pieces:
        link.receive(piece, 0)
    assert not link.all_answered
