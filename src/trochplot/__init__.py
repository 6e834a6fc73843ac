"""Draws exact trochoids on pen plotters, as fast as the motors allow.

    curve = trochplot.curve("epi", "7/2", pen="transition:2", size_mm=180)
    trochplot.Plotter().draw(curve).save("ink.svg")

The names in __all__ are the public API, and keep working from release to release. Every submodule is private.
"""

import typing as _typing

import serial as _serial

if _typing.TYPE_CHECKING:
    from trochplot.api.picture import Picture
    from trochplot.api.plotter import Plotter
    from trochplot.api.source import Source, curve, design

    __version__: str

from trochplot.core.errors import InputError, Interrupted, MachineError, TrochplotError

__all__ = [
    "InputError",
    "Interrupted",
    "MachineError",
    "Picture",
    "Plotter",
    "Source",
    "TrochplotError",
    "__version__",
    "curve",
    "design",
]

_MODULES = {"Picture": "picture", "Plotter": "plotter", "Source": "source", "curve": "source", "design": "source"}

# pyserial looks for protocol_sim here, on demand, when someone opens sim://.
_serial.protocol_handler_packages.append("trochplot.sim")


def __dir__() -> list[str]:
    return __all__


if not _typing.TYPE_CHECKING:  # or a type checker would allow any name

    def __getattr__(name: str) -> object:
        """The API is loaded when it is first used, so that the command line starts quickly."""
        import importlib.metadata

        if name == "__version__":
            return importlib.metadata.version("trochplot")
        if name in _MODULES:
            return getattr(importlib.import_module(f"trochplot.api.{_MODULES[name]}"), name)
        raise AttributeError(f"module 'trochplot' has no attribute {name!r}")
