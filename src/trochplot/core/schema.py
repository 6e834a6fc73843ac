"""The one reader of users' TOML files. Every error names the file, the key and what would work."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from trochplot.core.errors import InputError, Option, one_of, quoted, shortened, suggest
from trochplot.core.sheet import read_paper
from trochplot.core.toml import read_toml
from trochplot.core.units import length_in_mm, plain

Number = Annotated[float, Field(strict=True, ge=-1e6, le=1e6)]
Positive = Annotated[float, Field(strict=True, ge=1e-3, le=1e6)]
NotNegative = Annotated[float, Field(strict=True, ge=0, le=1e6)]
Switch = Annotated[bool, Field(strict=True)]


def _two_items(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be two numbers in brackets, like [210, 297].")
    return value


TWO = BeforeValidator(_two_items)
ONE_OR_MORE = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])  # no brackets needed
Pair = Annotated[tuple[Number, Number], TWO]
Extent = Annotated[tuple[Positive, Positive], TWO]


class KeyProblem(ValueError):
    """The error by which a section's check blames one of its keys. The text follows the key's name."""

    def __init__(self, key: str, text: str) -> None:
        super().__init__(text)
        self.key = key


class _UnknownKey(KeyProblem):
    pass


class Section(BaseModel):
    """A TOML table. Keys and choices ignore letter case, and a length may have a unit. Unknown keys are refused."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)  # a run uses few of the sections

    @model_validator(mode="before")
    @classmethod
    def _normalise_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        tidy: dict[str, Any] = {}
        for written, value in table.items():
            key = plain(written)
            if key not in cls.model_fields:
                raise _UnknownKey(written, f"is not a known key; {suggest(key, cls.model_fields)}")
            if key in tidy:
                raise KeyProblem(written, "is given twice; keep one.")
            annotation = cls.model_fields[key].annotation
            if get_origin(annotation) is Literal:
                value = _choice(key, value, get_args(annotation))
            tidy[key] = _in_mm(key, value) if _is_length(key) else value
        return tidy


def _choice(key: str, value: object, choices: Collection[str]) -> str:
    if plain(str(value)) not in choices:
        raise KeyProblem(key, f"cannot be {_shown(value)}; {suggest(str(value), choices)}")
    return plain(str(value))


def _is_length(key: str) -> bool:
    return key == "paper" or (key.endswith("_mm") and not key.endswith("_per_mm"))


def _in_mm(key: str, value: object) -> object:
    """The value with each length in text turned into mm. Other text is left for the key's own check."""

    def one(item: object) -> object:
        length = length_in_mm(item) if isinstance(item, str) else None
        return item if length is None else length

    try:
        return list(map(one, value)) if isinstance(value, list) else one(value)
    except InputError as error:
        raise KeyProblem(key, f"= {error}") from None


class Document(Section):
    """A whole file. A kind of file whose format moves on raises newest_version, and migrates what is older."""

    newest_version: ClassVar[int] = 1

    version: Annotated[int, Field(strict=True, ge=1)] = 1

    @model_validator(mode="before")
    @classmethod
    def _check_version(cls, table: object) -> object:
        version = _value_in(table, "version") if isinstance(table, dict) else None
        if isinstance(version, int) and version > cls.newest_version:
            text = f"is {version}, but this trochplot reads up to {cls.newest_version}; upgrade it."
            raise KeyProblem("version", text)
        return table


def _value_in(table: dict[str, object], key: str) -> object:
    return next((value for written, value in table.items() if plain(written) == key), None)


def parsed(parse: Callable[[str], object]) -> BeforeValidator:
    """A validator that reads a key's text with the parser that the other fronts use."""

    def validate(value: object) -> object:
        try:
            return parse(value) if isinstance(value, str) else value
        except InputError as error:
            raise ValueError(f"= {error}") from None

    return BeforeValidator(validate)


PaperSize = Annotated[Extent, parsed(lambda text: read_paper(text).size_mm)]
PenWidth = Annotated[float, Field(strict=True, ge=0.01, le=20)]


def chosen_by(key: str, *variants: type[Section]) -> BeforeValidator:
    """A validator for a table whose `key` says which of several sections it is."""
    by_name = {get_args(variant.model_fields[key].annotation)[0]: variant for variant in variants}

    def validate(table: Any) -> Section:
        if isinstance(table, variants):
            return table
        if not isinstance(table, dict):
            raise ValueError(f"is {_shown(table)}; it must be a table.")
        if (name := _value_in(table, key)) is None:
            raise KeyProblem(key, f"is missing; set it to {one_of(by_name)}.")
        return by_name[_choice(key, name, by_name)].model_validate(table)

    return BeforeValidator(validate)


Schema = TypeVar("Schema", bound=Section)


def load(path: Path, schema: type[Schema]) -> Schema:
    return checked(read_toml(path)[1], schema, path)


def checked(table: object, schema: type[Schema], path: Path | Option) -> Schema:
    """Validates a table against its schema. path is the file or the option that it came from."""
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        problem = _explain_error(error.errors()[0], schema).strip()
        raise InputError((path if isinstance(path, Option) else str(path), f": {problem}")) from None


def _explain_error(error: ErrorDetails, schema: type[Section]) -> str:
    keys = [key if isinstance(key, str) else f"[{key + 1}]" for key in error["loc"]]  # people count from 1
    context = error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, KeyProblem):
        keys.append(cause.key)
    name = ".".join(map(shortened, keys)).replace(".[", "[")
    if isinstance(cause, _UnknownKey) and plain(cause.key) in schema.model_fields:
        return f"{name} is a key of the whole file; move it above the first heading."
    if cause:
        return f"{name} {cause}"
    if error["type"] == "missing":
        return f"{name} is missing; add it."
    is_length = _is_length(name.rstrip("[]0123456789"))
    needs = {
        "model_type": "a table",
        "dict_type": "a table",
        "tuple_type": "a list (for tables, write the heading in double brackets)",
        "float_type": 'a length, like 180 or "18cm"' if is_length else "a number, without quotes",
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
    return quoted(value) if isinstance(value, str) else shortened(str(value).lower())
