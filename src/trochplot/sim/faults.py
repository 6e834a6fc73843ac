"""What can be wrong with a simulated machine, and how a sim:// URL says so."""

from typing import Annotated, Any
from urllib.parse import parse_qsl

from pydantic import Field

from trochplot.core.errors import InputError, Option, quoted, suggest
from trochplot.core.schema import TWO, NotNegative, Section, checked
from trochplot.core.units import read_number
from trochplot.machine.profile import Machine, Resonance

Slip = Annotated[float, Field(strict=True, ge=-1000, le=1000)]


class Mishaps(Section):
    """Faults that no profile can describe. Distances are along the ink."""

    lost_mm: Annotated[tuple[Slip, Slip], TWO] = (0.0, 0.0)  # how far each motor slips forwards, once
    lost_after_mm: NotNegative = 500.0
    skip_mm: NotNegative = 0.0
    skip_every_mm: Annotated[float, Field(strict=True, ge=1, le=1e6)] = 300.0
    drag_mm_s2: NotNegative = 100.0  # the paper's pull on the pen over the mass that swings, on a frame that flexes


def with_faults(machine: Machine, query: str) -> tuple[Machine, Mishaps]:
    """The machine with the faults in a query like scale=1.01,1&skip_mm=2, and those that no profile can hold."""
    rig, frame, mishaps = dict[str, Any](), dict[str, Any](), dict[str, Any]()
    tables = dict.fromkeys(machine.rig.calibrated, rig) | dict.fromkeys(Mishaps.model_fields, mishaps)
    tables |= dict.fromkeys(Resonance.model_fields if machine.rig.is_linear else (), frame)
    for written, text in parse_qsl(query.replace("+", "%2B"), keep_blank_values=True):
        if (table := tables.get(key := written.lower())) is None:
            raise InputError(f"The simulator has no fault {quoted(written)} on this machine; {suggest(key, tables)}")
        if key in table:
            raise InputError(f"The fault {key} is given twice; keep one.")
        is_pair = isinstance(getattr(machine.rig if table is rig else Mishaps(), key, None), tuple)
        table[key] = _pair(text, key) if is_pair else read_number(text, key)
    for name, table, kind in ("rig", rig, type(machine.rig)), ("resonance", frame, Resonance):
        if table:
            own = sound.model_dump() if (sound := machine.value_of(name)) else {}
            machine = machine.with_value(name, checked(own | table, kind, Option("port")))
    return machine, checked(mishaps, Mishaps, Option("port"))


def _pair(text: str, key: str) -> tuple[float, float]:
    """Parses two numbers with a comma between them, or one that stands for both."""
    numbers = [read_number(part, key) for part in text.split(",")]
    if len(numbers) > 2:
        raise InputError(f"{key} {quoted(text)} has too many numbers; give one or two, like 1.01,1.")
    return numbers[0], numbers[-1]
