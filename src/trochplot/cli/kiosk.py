"""trochplot kiosk."""

import signal

import click

from trochplot.cli.extras import needing
from trochplot.cli.options import arms_option, machine_option, port_option
from trochplot.cli.output import tell
from trochplot.cli.work import Setup
from trochplot.core.errors import InputError, Interrupted
from trochplot.core.units import parse_number


@click.command()
@click.argument("exhibit", required=False)
@click.option("--listen", default="127.0.0.1:8000", show_default=True, metavar="HOST:PORT", help="Where to serve.")
@port_option
@machine_option
@arms_option
@click.option("--speed", metavar="N", help="Run the simulator N times as fast as real time.")
@click.option("--new-pin", is_flag=True, help="Replace the operators' PIN, and show the new one.")
def kiosk(
    exhibit: str | None,
    listen: str,
    port_name: str | None,
    machine_name: str | None,
    arms: str | None,
    speed: str | None,
    new_pin: bool,
) -> None:
    """Run an exhibit, where visitors design a curve in a browser and watch it being drawn.

    EXHIBIT is a TOML file with the gears, the sheet, a playlist and opening hours, or the example, museum.
    """
    with needing("kiosk"):
        from trochplot.kiosk.server import parse_listen, serve
    from trochplot.job.ports import AUTO, SIMULATED, is_simulated, resolved
    from trochplot.kiosk.exhibit import load_exhibit
    from trochplot.kiosk.stage import Stage
    from trochplot.machine.catalogue import chosen_path
    from trochplot.sim.protocol_sim import board_at

    host, port_number = parse_listen(listen)
    pace = 1.0 if speed is None else parse_number(speed, "--speed")
    machine, port = Setup(machine_name=machine_name, arms=arms).machine, SIMULATED if port_name is None else port_name
    if is_simulated(port):
        board_at(port, machine)  # which refuses a profile that does not exist
        if not 0.01 <= pace <= 1000:
            raise InputError(f"--speed must be between 0.01 and 1000, not {pace:g}.")
    elif not chosen_path(machine_name):
        raise InputError("A real port needs your plotter's profile; run `trochplot setup`, or add --machine.")
    elif speed is not None:
        raise InputError("--speed is for the simulator; to slow a plotter, set pen_speed_mm_s in the exhibit file.")
    elif port.lower() != AUTO:  # a plotter that is not plugged in yet is looked for again and again
        port = resolved(port)
    stage = Stage.of(load_exhibit(exhibit), machine, port, pace)
    if stage.is_simulated:
        tell("Drawing on the simulator; give --port to drive a plotter.")
    if serve(stage, host, port_number, new_pin, tell) == signal.SIGINT:
        raise Interrupted("Stopped.")
