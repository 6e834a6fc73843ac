"""Turns a Drawing into bytes and back, exactly. docs/resuming.md describes the format."""

import importlib
import json
import math
import pkgutil
from dataclasses import fields, is_dataclass
from enum import Enum
from fractions import Fraction
from functools import cache
from typing import Any, cast

import numpy as np

from trochplot import geometry
from trochplot.core.ink import Pen
from trochplot.core.sheet import Box, Sheet
from trochplot.drawing.drawing import Drawing, Layer
from trochplot.drawing.marks import Marks

_POINT = np.dtype("<c16")


def dumps(drawing: Drawing) -> bytes:
    """A line of JSON, and then the points of all arrays, which the JSON gives only by their place and shape."""
    arrays: list[bytes] = []
    stored = 0

    def tree(value: Any) -> object:
        nonlocal stored
        match value:
            case Enum():
                return {type(value).__name__: value.value}
            case Fraction():
                return {"Fraction": str(value)}
            case complex():
                return {"complex": [value.real, value.imag]}
            case tuple():
                return list(map(tree, value))
            case np.ndarray():
                arrays.append(value.astype(_POINT, casting="equiv").tobytes())
                stored += value.size
                return {"points": [stored - value.size, *value.shape]}
            case np.generic():
                return value.item()
        if not is_dataclass(value):
            return value
        return {type(value).__name__: {one.name: tree(getattr(value, one.name)) for one in fields(value)}}

    return b"".join([json.dumps(tree(drawing), separators=(",", ":")).encode(), b"\n", *arrays])


def loads(data: bytes) -> Drawing:
    """The drawing that dumps stored. Any padding after it is ignored, and only storable classes are made."""
    end, kinds = data.index(b"\n"), storable()
    points = np.frombuffer(data, _POINT, (len(data) - end - 1) // _POINT.itemsize, end + 1)

    def value(tree: Any) -> Any:
        if not isinstance(tree, dict):
            return tuple(map(value, tree)) if isinstance(tree, list) else tree
        ((name, content),) = tree.items()
        if name == "points":
            start, *shape = content
            return points[start : start + math.prod(shape)].astype(complex).reshape(shape)
        if name == "complex":
            return complex(*content)
        return (
            kinds[name](**{key: value(one) for key, one in content.items()})
            if isinstance(content, dict)
            else kinds[name](content)
        )

    return cast(Drawing, value(json.loads(data[:end])))


@cache
def storable() -> dict[str, Any]:
    """The classes that a drawing may be made of, by name: its own, and the dataclasses and enums of the geometry."""
    found = pkgutil.walk_packages(geometry.__path__, f"{geometry.__name__}.")
    members = (one for module in found for one in vars(importlib.import_module(module.name)).values())
    own = (one for one in members if isinstance(one, type) and one.__module__.startswith(geometry.__name__))
    kinds = {kind for kind in own if is_dataclass(kind) or issubclass(kind, Enum)}
    kinds |= {Drawing, Layer, Marks, Pen, Sheet, Box, Fraction}
    by_name = {kind.__name__: kind for kind in kinds}
    assert len(by_name) == len(kinds), f"another class has the name of {kinds - set(by_name.values())}"
    return by_name
