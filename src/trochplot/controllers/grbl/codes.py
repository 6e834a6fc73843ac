"""Grbl's error and alarm numbers, in words."""

from trochplot.controllers.grbl.replies import Code

HOMING_ALARMS = *range(6, 11), "Homing fail"  # the last is Grbl 0.9's
_UNKNOWN = "the reason is not one of Grbl 1.1"

_ERRORS = {
    1: "a word does not start with a letter",
    2: "a number is missing or malformed",
    3: "the $ command is unknown",
    4: "a value is negative",
    5: "homing is switched off on the board ($22)",
    6: "the step pulse is under 3 microseconds",
    7: "the board could not read its stored settings",
    8: "the command needs an idle board",
    9: "the board is locked by an alarm or a jog",
    10: "soft limits need homing",
    11: "the line is too long",
    12: "the step rate is too high",
    13: "the safety door is open",
    14: "the stored line is too long",
    15: "the jog would leave the machine's travel",
    16: "the jog command is malformed",
    17: "laser mode needs a PWM output",
    20: "the command is not supported",
    21: "two commands on the line exclude each other",
    22: "no feed has been set",
    23: "a command number is not whole",
    24: "two commands on the line both need the axis words",
    25: "a word is repeated",
    26: "the command needs an axis word",
    27: "the line number is too large",
    28: "a P or L word is missing",
    29: "there is no such work offset",
    30: "G53 needs G0 or G1",
    31: "axis words are given while motion is cancelled by G80",
    32: "the arc has no axis word in its plane",
    33: "the move cannot end at that target",
    34: "the arc's radius is too small",
    35: "the arc has no centre in its plane",
    36: "a word is not used by any command on the line",
    37: "the tool offset is on the wrong axis",
    38: "the tool number is too large",
}

_ALARMS = {
    1: "a limit switch was hit",
    2: "a move would have passed the soft limits",
    3: "it was reset while moving",
    4: "the probe was already triggered",
    5: "the probe touched nothing",
    6: "homing was cut short by a reset",
    7: "the door opened during homing",
    8: "a homing switch did not release",
    9: "a homing switch was not found",
    10: "the second homing switch of an axis was not found",
}


def error_in_words(code: Code) -> str:
    """Explains an error's number. Grbl 0.9 gives words of its own, which are kept."""
    return code if isinstance(code, str) else f"{_ERRORS.get(code, _UNKNOWN)} (error:{code})"


def alarm_in_words(code: Code) -> str:
    return code if isinstance(code, str) else f"{_ALARMS.get(code, _UNKNOWN)} (ALARM:{code})"
