"""The one reader of users' TOML files. Every error names the file, the key and what would work."""

import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from trochplot.core.errors import InputError, one_of, quoted, suggest
from trochplot.core.files import read_text
from trochplot.core.sheet import paper_size_mm

_LIMIT_MB = 1

Number = Annotated[float, Field(strict=True, ge=-1e6, le=1e6)]
Positive = Annotated[float, Field(strict=True, ge=1e-3, le=1e6)]
NotNegative = Annotated[float, Field(strict=True, ge=0, le=1e6)]


def _two_items(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"is {_shown(value)}; it must be two numbers, like [210, 297].")
    return value


TWO = BeforeValidator(_two_items)
Pair = Annotated[tuple[Number, Number], TWO]
Extent = Annotated[tuple[Positive, Positive], TWO]


class KeyProblem(ValueError):
    """Raised by a section's check to blame one of its keys. The text follows the key's name."""

    def __init__(self, key: str, text: str) -> None:
        super().__init__(text)
        self.key = key


class Section(BaseModel):
    """A TOML table. Keys and choices ignore letter case; unknown keys, inf and nan are refused."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)  # a run uses few of the sections

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        tidy: dict[str, Any] = {}
        for written, value in table.items():
            key = written.lower()
            if key not in cls.model_fields:
                raise KeyProblem(written, f"is not a known key; {suggest(key, cls.model_fields)}")
            if key in tidy:
                raise KeyProblem(written, "is given twice; keep one.")
            is_choice = get_origin(cls.model_fields[key].annotation) is Literal
            tidy[key] = value.strip().lower() if is_choice and isinstance(value, str) else value
        return tidy


class Document(Section):
    """A whole file. A kind of file whose format moves on raises newest_version, and migrates what is older."""

    newest_version: ClassVar[int] = 1

    version: Annotated[int, Field(strict=True, ge=1)] = 1

    @model_validator(mode="before")
    @classmethod
    def _not_from_the_future(cls, table: object) -> object:
        version = table.get("version") if isinstance(table, dict) else None
        if isinstance(version, int) and version > cls.newest_version:
            raise KeyProblem(
                "version", f"is {version}, but this trochplot reads up to {cls.newest_version}; upgrade it."
            )
        return table


def parsed(parse: Callable[[str], object]) -> BeforeValidator:
    """For a key whose text is read as on the command line."""

    def validate(value: object) -> object:
        try:
            return parse(value) if isinstance(value, str) else value
        except InputError as error:
            raise ValueError(f"= {error}") from None

    return BeforeValidator(validate)


PaperSize = Annotated[Extent, parsed(paper_size_mm)]
PenWidth = Annotated[float, Field(strict=True, ge=0.01, le=20)]


def chosen_by(key: str, *variants: type[Section]) -> BeforeValidator:
    """For a table whose `key` says which of several sections it is."""
    by_name = {get_args(variant.model_fields[key].annotation)[0]: variant for variant in variants}

    def validate(table: Any) -> Section:
        if isinstance(table, variants):
            return table
        if not isinstance(table, dict):
            raise ValueError(f"is {_shown(table)}; it must be a table.")
        name = next((str(value) for written, value in table.items() if written.lower() == key), None)
        if name is None:
            raise KeyProblem(key, f"is missing; set it to {one_of(by_name)}.")
        if name.strip().lower() not in by_name:
            raise KeyProblem(key, f"cannot be {quoted(name)}; {suggest(name, by_name)}")
        return by_name[name.strip().lower()].model_validate(table)

    return BeforeValidator(validate)


Schema = TypeVar("Schema", bound=Section)


def read_toml(path: Path) -> str:
    return read_text(path, _LIMIT_MB)


def load(path: Path, schema: type[Schema]) -> Schema:
    try:
        table = tomllib.loads(read_toml(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    return checked(table, schema, path)


def checked(table: object, schema: type[Schema], path: Path | str) -> Schema:
    """path is where the table came from."""
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        raise InputError(f"{path}: {_in_words(error.errors()[0]).strip()}") from None


def _in_words(error: ErrorDetails) -> str:
    keys = [key if isinstance(key, str) else f"[{key + 1}]" for key in error["loc"]]  # people count from 1
    context = error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, KeyProblem):
        keys.append(cause.key if cause.key.isprintable() else quoted(cause.key))
    name = ".".join(keys).replace(".[", "[")
    if cause:
        return f"{name} {cause}"
    if error["type"] == "missing":
        return f"{name} is missing; add it."
    needs = {
        "model_type": "a table",
        "dict_type": "a table",
        "tuple_type": "a list (for tables, write the heading in double brackets)",
        "float_type": "a number, without quotes",
        "int_type": "a whole number, without quotes",
        "bool_type": "true or false, without quotes",
        "string_type": "text in quotes",
        "greater_than_equal": f"at least {context.get('ge', 0):.10g}",
        "less_than_equal": f"at most {context.get('le', 0):.10g}",
    }
    if error["type"] in ("too_long", "string_too_long"):
        return f"{name} is too long; keep it to {context['max_length']}."
    need = needs.get(error["type"]) or error["msg"].removeprefix("Input should be ")
    return f"{name} is {_shown(error['input'])}; it must be {need}."


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return "a table"
    return quoted(value) if isinstance(value, str) else str(value).lower()[:40]
