"""Reads text however an editor saved it, and writes files whole or not at all."""

import codecs
import os
import re
import secrets
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TypeVar

from trochplot.core.errors import InputError, one_of, quoted, suggest

_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]")  # or a dash or a quote; no words in Windows-1252
Writer = TypeVar("Writer")

_MAX_NEIGHBOURS = 2000
_FORMATS = {
    "G-code": ".gcode .nc .gc .ngc",
    "a profile or a design": ".toml",
    "HP-GL": ".hpgl .hpg .hgl .hp .plt",
    "a sand table's track": ".thr",
    "a drawing": ".svg .svgz .dxf .dwg .pdf .eps .ps",
    "a picture": ".png .jpg .jpeg .tif .tiff .gif .bmp .webp",
    "data": ".csv .tsv .json .xml",
    "a web page": ".html .htm",
    "firmware": ".hex .elf",
    "an archive": ".zip .gz",
}
GCODE_SUFFIXES = tuple(_FORMATS["G-code"].split())
_BOMS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}


def home() -> Path:
    """The folder for stored state."""
    if chosen := os.environ.get("TROCHPLOT_HOME"):
        return Path(chosen)
    folders = {
        "win32": os.environ.get("APPDATA") or Path.home(),
        "darwin": Path.home() / "Library" / "Application Support",
    }
    return Path(folders.get(sys.platform) or os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "trochplot")


def shipped_folder(name: str) -> Path:
    package = Path(__file__).parents[1]
    return package / name if (package / name).is_dir() else package.parents[1] / name  # a checkout has it beside src/


def shipped(folder: str = "") -> dict[str, Path]:
    """The TOML files that come with the program, by name."""
    return {path.stem: path for path in sorted((shipped_folder("configs") / folder).glob("*.toml"))}


def named_file(word: str, built_in: dict[str, Path]) -> Path | None:
    """The built-in file of that name, else the word as a path if it looks like one."""
    if word.strip().lower() in built_in:
        return built_in[word.strip().lower()]
    return Path(word) if Path(word).suffix or os.sep in word or os.path.lexists(word) else None


def required_file(word: str, built_in: dict[str, Path], kind: str) -> Path:
    if path := named_file(word, built_in):
        return path
    raise InputError(f"{quoted(word)} is neither a file nor a built-in {kind}; {suggest(word, built_in)}")


def read_text(path: Path, limit_mb: int) -> str:
    """The file's text, with LF line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_mb * 2**20 + 1)
    except FileNotFoundError:
        raise InputError(f"Cannot read {path}: there is no such file; {_suggest_similar(path)}") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"Cannot read {quoted(str(path))}: no file can have that name.") from None
    if len(data) > limit_mb * 2**20:
        raise InputError(f"{path} is larger than the {limit_mb} MB allowed for this kind of file.")
    if line := _mixed_encoding_line(data):
        raise InputError(f"{path} is UTF-8 but for a character in line {line}; type that again, and save it as UTF-8.")
    text = _decode(data)
    if text is None or "\0" in text:
        raise InputError(f"{path} is not a text file; save it as plain UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def _suggest_similar(path: Path) -> str:
    names: list[str] = []
    with suppress(OSError):
        names = [one.name for one in islice(path.parent.iterdir(), _MAX_NEIGHBOURS) if one.name != path.name]
    return suggest(path.name, filter(str.isprintable, names), "check its name and its folder.")


def _mixed_encoding_line(data: bytes) -> int | None:
    """The line of the first bad byte in text that is otherwise UTF-8, whose accents Windows-1252 would garble."""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        is_mixed = b"\0" not in data and _UTF8_ACCENT.search(data)
        return data.count(b"\n", 0, error.start) + 1 if is_mixed else None
    return None


def _decode(data: bytes) -> str | None:
    encodings = [encoding for encoding, boms in _BOMS.items() if data.startswith(boms)][:1]
    if not encodings and b"\0" in data[:2]:  # UTF-16 with no byte order mark: the first character is ASCII
        encodings = ["utf-16-le" if data[0] else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        with suppress(UnicodeError):
            return data.decode(encoding)
    return None


def check_writable(path: Path) -> None:
    """Refuses a path that cannot be written, before the work is done that would fill it."""
    if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        raise InputError(f"Cannot write {path}: it is a folder, so name a file in it.")
    if not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    if not os.access(path if os.access(path, os.F_OK) else path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied, so choose another place.")


def checked_format(path: Path, *suffixes: str) -> str:
    """The suffix of a file that is about to be written. Refuses any other suffix, and a path that cannot be written."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"Cannot tell what to write to {path}; end its name in {one_of(suffixes)}.")
    check_writable(path)
    return path.suffix.lower()


def writer_for(path: Path, writers: Mapping[str, Writer]) -> Writer:
    """The entry of a table, by suffix, for a file that is about to be written."""
    return writers[checked_format(path, *writers)]


def check_not_misnamed(path: Path, usual_suffix: str) -> None:
    """Checks a file that is about to be written and may have any name, except one that promises another format."""
    for name, suffixes in _FORMATS.items():
        if path.suffix.lower() in suffixes.split() and usual_suffix not in suffixes.split():
            raise InputError(
                f"Cannot write {path}: {path.suffix} means {name}, which this is not; end its name in {usual_suffix}."
            )
    check_writable(path)


def write_whole(path: Path, parts: Iterable[bytes], durable: bool = False) -> None:
    """Replaces the file only once all of it is written. If durable, it then outlasts a power cut."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            with path.open("wb") as stream:
                stream.writelines(parts)
            return
        target = path.resolve()
        draft = target.with_name(f".trochplot-{secrets.token_hex(4)}.part")
        try:
            with draft.open("xb") as file:
                file.writelines(parts)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            with suppress(OSError):  # there is no earlier file, or the disk knows no permissions
                draft.chmod(target.stat().st_mode & 0o777)
            draft.replace(target)
            if durable:
                _flush_folder(target.parent)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _flush_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open one, and needs no such step
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
