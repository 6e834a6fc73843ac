"""The exhibit file. docs/kiosk.md describes it."""

import ipaddress
import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator

from trochplot.core.errors import InputError, quoted, suggest
from trochplot.core.files import required_file, shipped
from trochplot.core.schema import ONE_OR_MORE, Document, NotNegative, PaperSize, Section, Switch, load
from trochplot.core.units import plain
from trochplot.geometry.roulettes.gear import KIND_NAMES, Gear, Kind, read_gear
from trochplot.kiosk.hours import Hours

_MOST_TERM = 60  # which bounds the cost of a preview, and of a plan
_GEARS = (
    *("hypo 5/1", "hypo 3/1", "hypo 4/1", "hypo 5/2", "hypo 7/3", "hypo 8/3", "hypo 2/1"),
    *("epi 1/1", "epi 3/1", "epi 5/2", "epi 7/2", "peri 2/3"),
)
_ADDRESS = re.compile(r"https?://([a-z0-9.-]+|\[[0-9a-f:]+\])(?::([0-9]{1,5}))?/?", re.IGNORECASE)


def gear_of(kind_text: str, ratio: str) -> Gear:
    """Parses a kind and a ratio into a gear whose curves close."""
    if not isinstance(kind := KIND_NAMES.get(plain(kind_text)), Kind):
        cause = f"{kind} never closes" if kind else f"{quoted(kind_text)} is not a kind of curve"
        raise InputError(f"{cause}; {suggest(kind_text, Kind, 'use epi, hypo or peri.')}")
    return read_gear(kind, ratio)


def small_gear(kind_text: str, ratio: str) -> Gear:
    """Parses a gear, and refuses one with too many lobes or turns for an exhibit."""
    gear = gear_of(kind_text, ratio)
    if max(gear.lobes, gear.turns) > _MOST_TERM:
        raise InputError(f"{gear} is too intricate for an exhibit; keep both terms within {_MOST_TERM}.")
    return gear


def _gear(value: object) -> Gear:
    if not isinstance(value, str) or len(words := value.split()) != 2:
        raise ValueError('must be a kind and a ratio in quotes, like "hypo 7/3".')
    try:
        return small_gear(*words)
    except InputError as error:
        raise ValueError(f"= {error}") from None


def _distinct(gears: tuple[Gear, ...]) -> tuple[Gear, ...]:
    if not gears:
        raise ValueError('is empty; name at least one, like "hypo 7/3".')
    return tuple(dict.fromkeys(gears))


def _address(text: str) -> str:
    if not (found := _ADDRESS.fullmatch(text.strip())) or int(found[2] or 80) > 65_535:
        raise ValueError(f'is {quoted(text)}; write it like "http://192.168.4.1:8000", with no path.')
    return text.strip().lower().rstrip("/")


def _ip_address(text: str) -> str:
    try:
        return str(ipaddress.ip_address(text.strip()))
    except ValueError:
        raise ValueError(f'is {quoted(text)}; it must be an IP address, like "192.168.4.2".') from None


def _in_both_languages(value: object) -> object:
    """A title in one language, or in none that is named, serves for both."""
    if isinstance(value, dict) and len(value) == 1:
        ((language, words),) = value.items()
        return value | {"de" if plain(language) == "en" else "en": words}
    return {"en": value, "de": value} if isinstance(value, str) else value


Words = Annotated[str, Field(strict=True, max_length=100)]
Count = Annotated[int, Field(strict=True, ge=0, le=10_000)]
IpAddress = Annotated[Words, AfterValidator(_ip_address)]
Side = Annotated[int, Field(strict=True, ge=1, le=10)]


class Title(Section):
    """The exhibit's title in each language."""

    en: Words = "Rolling wheels"
    de: Words = "Rollende Räder"


class Grid(Section):
    """The [sheet] table: the paper, and its columns and rows of drawings."""

    paper: PaperSize | None = None  # else the profile's
    columns: Side = 2
    rows: Side = 2
    gap_mm: NotNegative = 6.0


class Visitors(Section):
    """The [visitors] table: how visitors reach the exhibit, and how much they may ask of it."""

    address: Annotated[Words, AfterValidator(_address)] | None = None  # at which phones reach the exhibit
    screens: Annotated[tuple[IpAddress, ...], ONE_OR_MORE] = ("127.0.0.1", "::1")
    queue: Annotated[int, Field(strict=True, ge=1, le=200)] = 20
    drawings_per_hour: Annotated[int, Field(strict=True, ge=1, le=3600)] = 12  # for each phone
    idle_s: Annotated[float, Field(strict=True, ge=1, le=3600)] = 60.0

    @property
    def host(self) -> str | None:
        return urlsplit(self.address).hostname if self.address else None


class Playlist(Section):
    """The [playlist] table: what is drawn when nobody comes, and how much paper that may use."""

    curves: Annotated[tuple[Words, ...], Field(max_length=100), ONE_OR_MORE] = ()
    after_s: NotNegative = 300.0
    keep_free: Count = 1  # slots of each sheet that only visitors get
    most_per_day: Count = 20


class Exhibit(Document):
    """A whole exhibit file. Every key has a default."""

    title: Annotated[Title, BeforeValidator(_in_both_languages)] = Title()
    language: Literal["en", "de"] = "en"
    gears: Annotated[
        tuple[Annotated[Gear, PlainValidator(_gear)], ...], Field(max_length=40), AfterValidator(_distinct), ONE_OR_MORE
    ] = tuple(map(_gear, _GEARS))
    longest_s: Annotated[float, Field(strict=True, ge=1, le=3600)] = 120.0
    pen_speed_mm_s: Annotated[float, Field(strict=True, ge=1, le=1e4)] | None = None
    auto_resume: Switch | None = None  # else only on the simulator
    sheet: Grid = Grid()
    visitors: Visitors = Visitors()
    playlist: Playlist = Playlist()
    hours: Hours = Hours()

    @property
    def is_blank(self) -> bool:
        """Whether its file had no key but the version: only comments and table headers, or nothing."""
        given = (getattr(self, key) for key in self.model_fields_set - {"version"})
        return all(isinstance(one, Section) and not one.model_fields_set for one in given)


def load_exhibit(name: str | None) -> Exhibit:
    """Reads an exhibit file, or a built-in example. With no name, every key has its default."""
    if name is None:
        return Exhibit()
    return load(required_file(name, shipped("exhibits"), "exhibit"), Exhibit)
