"""The base of all specs: frozen dataclasses of typed values that say what a user wants.

A field that users may set names its reader. Every front passes what it was given, whether text or a program's own
values, under the fields' names. So a new option is one field here, and one line in each front.
"""

from collections.abc import Callable, Iterator, MutableMapping
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, Self, TypeAlias

from trochplot.core.errors import InputError, Option, Words, about

Given: TypeAlias = MutableMapping[str, Any]  # by field; None stands for an option that was left out


def read_by(reader: Callable[[Any, Words], object], default: object = None) -> Any:
    """A field that users may set. The reader takes their value, and the words that name the field in a message."""
    return field(default=default, metadata={"reader": reader})


def as_given(value: object, name: Words) -> object:
    """The reader for a value that its front has made sure of."""
    return value


def refuse_rest(given: Given, what: str, remedy: str) -> None:
    """Refuses the options that no spec has taken."""
    for name, value in given.items():
        if value is not False and value not in (None, (), ""):
            raise InputError((Option(name), f" does not apply to {what}"), remedy)


@dataclass(frozen=True)
class Spec:
    """Typed values, read once at the edge of the program. A field's name is unique among specs that are nested."""

    @classmethod
    def read(cls, given: Given, **typed: Any) -> Self:
        """Takes its own fields out of what was given, and leaves the others there."""
        for one in fields(cls):
            if "reader" in one.metadata and (value := given.pop(one.name, None)) is not None:
                with about(one.name):
                    typed[one.name] = one.metadata["reader"](value, Option(one.name))
        return cls(**typed)

    def changed(self, **changes: object) -> Self:
        """A copy with other values for some fields, its own or those of specs inside it. None restores a default."""
        values: dict[str, Any] = {}
        for one, value in self._items():
            if one.name in changes:
                values[one.name] = one.default if changes[one.name] is None else changes[one.name]
            elif isinstance(value, Spec) and (inner := value.changed(**changes)) is not value:
                values[one.name] = inner
        return replace(self, **values) if values else self

    def value_of(self, name: str) -> Any:
        """The value of a field, its own or that of a spec inside it. None if there is no such field."""
        for one, value in self._items():
            if one.name == name or (isinstance(value, Spec) and (value := value.value_of(name)) is not None):
                return value
        return None

    def _items(self) -> Iterator[tuple[Field[Any], Any]]:
        return ((one, getattr(self, one.name)) for one in fields(self))
