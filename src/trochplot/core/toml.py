"""TOML as people type it. Typos with one meaning are corrected; for the others, the message says what to write."""

import re
import tomllib
from pathlib import Path
from typing import Any

from trochplot.core.errors import InputError, shortened
from trochplot.core.files import read_text
from trochplot.core.units import decimal, exact_number, thousands_readings

_LIMIT_MB = 1
_TEXT_OR_COMMENT = (
    r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\Z)' r"|'''.*?(?:'{3,5}|\Z)" r'|"(?:[^"\\\n]|\\.)*"?' r"|'[^'\n]*'?" r"|#[^\n]*"
)
_TYPO = re.compile(rf"{_TEXT_OR_COMMENT}|(?P<typo>=\s*(?:true|false)\b|\u00a0)", re.DOTALL | re.IGNORECASE)
_PLACE = re.compile(r" \(at (?:line ([0-9]+), column ([0-9]+)|end of document)\)$")
_HEADING = re.compile(r"^[ \t]*\[\[?[ \t]*([\w.-]+)[ \t]*\]", re.MULTILINE)
_KEY = re.compile(r"(?<![\w.-])([\w.-]+)\s*=\s*")
_TOO_DEEP_KEY = re.compile(r"(?:\.[\w-]{1,40}){100}")
_CURLY_QUOTES = "\u201c\u201d\u201e\u2018\u2019\u00ab\u00bb"


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """A TOML file's text, with harmless typos corrected, and its table."""
    text = _TYPO.sub(_corrected, read_text(path, _LIMIT_MB))
    try:
        if not _TOO_DEEP_KEY.search(text):  # over which tomllib would take minutes
            return text, tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}, {_explain_error(text, str(error))}") from None
    except (ValueError, RecursionError):
        pass
    raise InputError(f"{path} has a number that is too long, or keys or brackets that go too deep.")


def _corrected(found: re.Match[str]) -> str:
    """The match with True or FALSE put in lower case, or a web page's no-break space made a plain one."""
    return found["typo"].lower().replace("\u00a0", " ") if found["typo"] else found[0]


def _explain_error(text: str, complaint: str) -> str:
    lines, place = text.rstrip().split("\n"), _PLACE.search(complaint)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line, column = lines[number - 1], int(place[2]) if place and place[2] else len(text)
    complaint = _PLACE.sub("", complaint)
    is_repeat = complaint.startswith(("Cannot overwrite", "Cannot declare", "Duplicate"))
    if not (keys := list(_KEY.finditer(line[:column]))):
        advice = "that heading stands twice, so keep one" if is_repeat else _advice_without_key(line, complaint)
        return f"line {number}: {shortened(line.strip())} is not valid TOML; {advice}."
    # Within braces, a decimal comma reads as the end of one key and the start of the next.
    value = re.split(r"\s+#|\s*\}|,\s*[\w-]+\s*=", line[keys[-1].end() :][:200])[0].strip()
    heading = _HEADING.findall("\n".join(lines[:number]))[-1:]
    name = shortened(".".join([*heading, *dict.fromkeys([keys[0][1], keys[-1][1]])]))
    if is_repeat:
        return f"line {number}: {name} is given twice; keep one."
    advice = "keep all from { to } on one line" if line.count("{") > line.count("}") else _advice(value, complaint)
    return f"line {number}: {name} = {shortened(value)} is not valid TOML; {advice}."


def _advice_without_key(line: str, complaint: str) -> str:
    if complaint.startswith(("Expected '='", "Invalid statement")) and "[" not in line:
        return "write key = value, or begin a comment with #"
    return _as_clause(complaint)


def _advice(value: str, complaint: str) -> str:
    if not value:
        return "give it a value, or remove it"
    if value[0] in _CURLY_QUOTES or value[-1] in _CURLY_QUOTES:
        return f'use straight quotes, as in "{shortened(value.strip(_CURLY_QUOTES + chr(34)))}"'
    if value[0] == '"' and "\\" in value:
        return "put text with a backslash in single quotes"
    if value[0] in "\"'":
        return "end the text with a quote, and the line there"
    if value[0] in "[{":
        return "put commas between its items and quotes around text, and close the bracket"
    if readings := thousands_readings(value):
        return f"write {' or '.join(readings)}, whichever you mean"
    if (number := exact_number(value)) is not None:
        return _as_clause(complaint) if decimal(float(number), 9) == value else f"write {decimal(float(number), 9)}"
    return f'put it in quotes, as in "{shortened(value)}"'


def _as_clause(complaint: str) -> str:
    return complaint[:1].lower() + complaint[1:100]
