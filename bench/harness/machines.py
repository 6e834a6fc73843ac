"""The Cartesian machines that are measured."""

import math
from dataclasses import dataclass
from pathlib import Path

BED_MM = 220
PEN_UP_MM = 3


@dataclass(frozen=True)
class BenchMachine:
    """The limits and the link of a Grbl machine whose three axes are alike."""

    name: str
    steps_per_mm: float = 80
    speed_mm_s: float = 200
    accel_mm_s2: float = 1000
    baud: int = 115_200

    @property
    def window_s(self) -> float:
        """The time over which acceleration is read: 25 ms, or as long as 25 steps from rest take, if that is more."""
        return max(0.025, math.sqrt(50 / (self.accel_mm_s2 * self.steps_per_mm)))

    def save_profile(self, path: Path) -> Path:
        motor = f"steps_per_mm = {self.steps_per_mm}, max_speed_mm_s = {self.speed_mm_s}"
        motor = f"{{ {motor}, max_accel_mm_s2 = {self.accel_mm_s2} }}"
        path.write_text(
            f"""version = 1
            controller = {{ firmware = "grbl", baud = {self.baud} }}
            rig = {{ kinematics = "cartesian", work_area_mm = [{BED_MM}, {BED_MM}] }}
            paper = {{ size_mm = [{BED_MM}, {BED_MM}] }}
            motors = {{ x = {motor}, y = {motor} }}
            pen = {{ lift = "z", up_mm = {PEN_UP_MM}, down_mm = 0, motor = {motor} }}
            """
        )
        return path


REFERENCE = BenchMachine("reference")
OTHERS = [
    BenchMachine("slow", speed_mm_s=50, accel_mm_s2=200),
    BenchMachine("coarse", steps_per_mm=20),
    BenchMachine("fast", speed_mm_s=350, accel_mm_s2=4000),
    BenchMachine("slow link", baud=19_200),
]
