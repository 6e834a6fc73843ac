"""The numbers that M503 lists. There is no EEPROM, so a reset brings back the profile's."""

from trochplot.machine.motor import Motor
from trochplot.machine.profile import Machine

AXES = "XYZ"

_STOCK_Z = Motor(steps_per_mm=400, max_speed_mm_s=5, max_accel_mm_s2=100)
_SMALLEST = 1e-3  # stands for the zero that the real board accepts
_HEADINGS = {
    "M92": "Steps per unit",
    "M203": "Max feedrates (units/s)",
    "M201": "Max Acceleration (units/s2)",
    "M204": "Acceleration (units/s2) (P<print-accel> R<retract-accel> T<travel-accel>)",
    "M205": "Advanced (B<min_segment_time_us> S<min_feedrate> T<min_travel_feedrate> J<junc_dev>)",
}


class Settings(dict[str, dict[str, float]]):
    """Marlin's motion settings, by the command that sets them and then by letter."""

    def __init__(self, machine: Machine) -> None:
        motors = dict(zip(AXES, [*machine.steppers, _STOCK_Z], strict=False))
        super().__init__(
            M92={axis: motor.steps_per_mm for axis, motor in motors.items()} | {"E": 500},
            M203={axis: motor.max_speed_mm_s for axis, motor in motors.items()} | {"E": 25},
            M201={axis: motor.max_accel_mm_s2 for axis, motor in motors.items()} | {"E": 10_000},
            M204=dict.fromkeys("PRT", max(motor.max_accel_mm_s2 for motor in motors.values())),
            M205={"B": 20_000, "S": 0, "T": 0, "J": machine.marlin.junction_deviation_mm},
        )

    def axes(self, code: str) -> tuple[float, float, float]:
        row = self[code]
        return row["X"], row["Y"], row["Z"]

    def store(self, code: str, values: dict[str, float]) -> list[str]:
        """Stores the values of a command such as M92, and returns the lines that the board says to it."""
        row = self[code]
        if code == "M204" and "S" in values:
            values = {"P": values["S"], "T": values["S"]} | values
        if not values.keys() & row.keys():
            return [self._line(code)]
        complaints = []
        for letter in values.keys() & row.keys():
            value = int(values[letter]) if code == "M201" else values[letter]
            if letter == "J" and not 0.01 <= value <= 0.3:
                complaints.append("Error:?J out of range (0.01 to 0.3)")
            else:
                row[letter] = max(value, 0 if code == "M205" else _SMALLEST)
        return complaints

    def listing(self) -> list[str]:
        lines = ["; Linear Units:", "  G21 ; (mm)", "; Temperature Units:", "  M149 C ; Units in Celsius"]
        lines += ["; Filament settings (Disabled):", "  M200 S0 D1.75"]
        for code, heading in _HEADINGS.items():
            lines += [f"; {heading}:", self._line(code)]
        lines += ["; Home offset:", "  M206 X0.00 Y0.00 Z0.00", "; Hotend PID:", "  M301 P22.20 I1.08 D114.00"]
        return [f"echo:{line}" for line in lines]

    def _line(self, code: str) -> str:
        return f"  {code} " + " ".join(f"{letter}{value:.2f}" for letter, value in self[code].items())
