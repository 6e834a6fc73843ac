"""One module for each way that motors move a pen. A module that is put here is found by itself."""

import importlib
import inspect
import pkgutil
from typing import Literal, get_origin

from trochplot.machine.kinematics.base import Kinematics


def every_kinematics() -> list[type[Kinematics]]:
    """The classes in this package that have a name for a profile's `kinematics` key."""
    modules = (importlib.import_module(f"{__name__}.{one.name}") for one in pkgutil.iter_modules(__path__))
    classes = dict.fromkeys(kind for module in modules for _, kind in inspect.getmembers(module, inspect.isclass))
    rigs = (kind for kind in classes if issubclass(kind, Kinematics))
    return [kind for kind in rigs if get_origin(kind.model_fields["kinematics"].annotation) is Literal]
