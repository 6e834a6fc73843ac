"""trochplot setup: from a board on a port, and a person's answers, to a profile."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import numpy as np

from trochplot.app import profiling
from trochplot.app.port_factory import PortFactory
from trochplot.app.service import Service
from trochplot.cli import keys
from trochplot.cli.output import tell
from trochplot.cli.person import Person
from trochplot.cli.trials import Trials
from trochplot.controllers.identify import grbl_variant_in
from trochplot.controllers.session import Session
from trochplot.core.errors import InputError, MachineError, one_of
from trochplot.core.files import check_not_misnamed
from trochplot.core.sheet import PaperFormat, Sheet, read_paper
from trochplot.core.units import decimal
from trochplot.job.port import Port
from trochplot.job.ports import resolved
from trochplot.job.probe import Answer, identified
from trochplot.machine.catalogue import FALLBACK, built_in, chosen_path, load_machine, saved_path
from trochplot.machine.editing import ProfileDraft
from trochplot.machine.profile import Machine
from trochplot.render.columns import columns
from trochplot.sim.protocol_sim import machine_name_in


def set_up(port_name: str, machine_name: str | None, paper_name: str | None, output: Path | None, yes: bool) -> None:
    asks, paper = keys.someone_is_there() and not yes, read_paper(paper_name) if paper_name else None
    ports = PortFactory.to(resolved(port_name), load_machine(machine_name or FALLBACK), tell)
    if not output and ports.board:
        raise InputError("The simulator's profile is not for saving as your plotter's; add -o FILE.")
    if not output:
        with suppress(OSError):  # the check says so
            saved_path().parent.mkdir(parents=True, exist_ok=True)
    check_not_misnamed(output or saved_path(), ".toml")
    machine_name = machine_name or (machine_name_in(ports.name) if ports.board else None)

    # The port is opened once, for on Windows each opening resets an Uno.
    if start := chosen_path(machine_name) if machine_name else None:
        draft = ProfileDraft(start)
        port = ports.open(draft.machine.controller.baud, draft.machine.dtr)
    else:
        port, answer = identified(ports.open)
    with port:
        draft = draft if start else _first_draft(port, answer, asks)
        session = _read_board(port, draft.machine)
        _take_readings(draft, session, paper)
        if draft.is_built_in:
            draft.set("description", f"A plotter with {session.firmware}")
        if not (asks and _may_move(draft.machine)):
            _tell_guesses(draft.machine, session)
            _save(draft, output)
            return
        trials = Trials(port, draft, session.settings, paper)
        remedy = trials.run()
    path = _save(trials.draft, output)
    if remedy:
        raise MachineError(f"The figure's size was wrong. {remedy} Then run `trochplot setup --machine {path}`.")


def _read_board(port: Port, machine: Machine) -> Session[Any]:
    """Reads the board. How it differs from the profile is no news, for its values are about to replace those."""
    service = Service(port, machine, Person(yes=False))
    service.connection.connect(take_over=True, warn=False)
    return service.session


def _first_draft(port: Port, answer: Answer, asks: bool) -> ProfileDraft:
    family, session = answer.firmware, None
    if family == "grbl":  # a board with no banner names itself only when asked
        machine = load_machine(FALLBACK).with_value("controller.variant", grbl_variant_in(answer.text))
        session = _read_board(port, machine.with_value("controller.baud", answer.baud))
        family = grbl_variant_in(f"{answer.text} {session.firmware}")
    name, *others = names = profiling.profiles_for(family, session)
    if others and asks:
        for row in columns((f"  {one}", load_machine(one).description) for one in names):
            tell(row)
        choice = click.Choice(names, case_sensitive=False)
        name = click.prompt("Which is most like your machine", name, type=choice, show_choices=False, err=True)
    elif others:
        tell(f"Taking it to be like {name}: {load_machine(name).description}. If not, add --machine {one_of(others)}.")
    draft = ProfileDraft(built_in()[name])
    if "baud" in type(draft.machine.controller).model_fields:
        draft.set("controller.baud", answer.baud)
    if not answer.dtr and draft.machine.value_of("controller.dtr") is not None:
        draft.set("controller.dtr", False)
    return draft


def _take_readings(draft: ProfileDraft, session: Session[Any], paper: PaperFormat | None) -> None:
    tell(f"Found {session.firmware}.")
    values = profiling.take_readings(draft, session.settings)
    profiling.fit_bed(draft, session)
    profiling.lay_paper(draft, paper)
    if values and (bed := draft.machine.rig.bed):
        values["rig.work_area_mm"] = "[{:g}, {:g}]".format(*bed.work_area_mm)
    for key, value in values.items():
        tell(f"  {key} = {str(value).lower()}")
    if not values:
        tell("This board keeps no settings, so steps, limits and travel are the starting profile's.")


def _may_move(machine: Machine) -> bool:
    tell("Next, setup tries the pen lift and the axes with you, and draws a test figure on a spare sheet.")
    tell("Take the pen out of its holder, and unplug any laser or spindle.")
    if not machine.controller.homing:
        tell("If the holder can be pushed by hand, bring it to the middle of the paper; X and Y will move by 10 mm.")
    return click.confirm("May the machine move now?", True, err=True)


def _tell_guesses(machine: Machine, session: Session[Any]) -> None:
    tell(
        f"Nothing has moved, so the pen's lift ({machine.pen.lift}), its heights and the directions of the axes are "
        "guesses. To try them out, run setup on a terminal without --yes."
    )
    if profiling.has_xy_rails(session.rails) and not profiling.can_park_on_zero(session.rails):
        tell(
            "The board's work zero is on a switch or off the bed. Before you draw, run `trochplot home`, and make "
            "that place the origin with `trochplot jog`."
        )
    if z_rail := session.rails.get("Z"):
        low_mm, high_mm = z_rail.usable_mm
        if not all(low_mm <= machine.pen.value(down) <= high_mm for down in (False, True)):
            tell("The pen's heights are outside Z's travel, so nothing can be drawn until setup has found them.")


def _save(draft: ProfileDraft, output: Path | None) -> Path:
    path, machine = output or saved_path(), draft.machine
    if backup := draft.save(path):
        tell(f"The earlier profile is kept as {backup}.")
    use = f"Use it with --machine {path}" if output else "It is used whenever --machine is not given"
    width_mm, height_mm = machine.paper.size_mm
    if not machine.reach.holds(Sheet.with_margin(width_mm, height_mm, machine.paper.margin_mm).usable):
        tell("The pen cannot reach all of that paper, so drawings will keep to the part that it can.")
    if machine.rig.bed:
        origin_mm = machine.pen_at(np.zeros((2, 1)))[0]
        place = f"{decimal(origin_mm.real, 1)}, {decimal(origin_mm.imag, 1)} mm from the sheet's bottom left corner"
        tell(f"The origin, where the pen parks, is at {place}.")
    tell(f"Wrote {path}, for paper of {width_mm:g} × {height_mm:g} mm. {use}.")
    return path
