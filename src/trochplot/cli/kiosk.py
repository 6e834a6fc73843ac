"""trochplot kiosk."""

from __future__ import annotations

import signal
from typing import TYPE_CHECKING

import click

from trochplot.cli import completion
from trochplot.cli.options import arms_option, gathered, machine_option, parse_speed, plotter_option, read_setup
from trochplot.cli.output import tell
from trochplot.core.errors import InputError, Interrupted
from trochplot.core.extras import requires_extra

if TYPE_CHECKING:
    from trochplot.app.setup import Setup


@click.command()
@click.argument("exhibit", required=False, shell_complete=completion.exhibits)
@click.option("--listen", default="127.0.0.1:8000", show_default=True, metavar="HOST:PORT", help="Where to serve.")
@plotter_option
@gathered(read_setup, machine_option, arms_option)
@click.option("--speed", metavar="N", help="Run the simulator N times as fast as real time.")
@click.option("--new-pin", is_flag=True, help="Replace the operators' PIN, and show the new one.")
def kiosk(
    setup: Setup, exhibit: str | None, listen: str, port_name: str | None, speed: str | None, new_pin: bool
) -> None:
    """Run a museum exhibit. Visitors design a curve in a browser, and watch it being drawn.

    EXHIBIT is a TOML file with the gears, the sheet, a playlist and opening hours, or the example, museum.
    `trochplot examples museum > mine.toml` starts your own.
    """
    with requires_extra("kiosk"):
        from trochplot.kiosk.server.serve import serve
    from trochplot.app.port_factory import ON_SIMULATOR
    from trochplot.core.listening import parse_listen
    from trochplot.job.ports import SIMULATED, is_auto, is_simulated, resolved
    from trochplot.kiosk.config import KioskConfig
    from trochplot.kiosk.exhibit import load_exhibit
    from trochplot.sim.protocol_sim import board_at

    host, port_number = parse_listen(listen)
    machine, port = setup.machine, SIMULATED if port_name is None else port_name
    if is_simulated(port):
        board_at(port, machine)  # which refuses a profile that does not exist
    else:
        setup.require_chosen_profile()
        if speed is not None:
            raise InputError("--speed is for the simulator; to slow a plotter, set pen_speed_mm_s in the exhibit file.")
        port = port if is_auto(port) else resolved(port)  # one that is not plugged in yet is looked for again and again
    settings = load_exhibit(exhibit)
    if exhibit is not None and settings.is_blank:
        tell(f"{exhibit} sets nothing, so every key has its default; `trochplot examples museum` shows what to write.")
    config = KioskConfig.of(settings, machine, port, 1.0 if speed is None else parse_speed(speed), exhibit)
    for warning in config.warnings:
        tell(warning)
    if config.is_simulated:
        tell(ON_SIMULATOR)
    if serve(config, host, port_number, new_pin, tell) == signal.SIGINT:
        raise Interrupted("Stopped.")
