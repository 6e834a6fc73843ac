import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from bench.harness.camera.phone import Phone
from bench.harness.camera.stock import Bend
from bench.harness.sheets import DrawnSheet
from tests.scan.sheets import PAPER, PHONE, SCANNER, drawn, request
from tests.support import run
from trochplot.app.setup import Setup
from trochplot.app.sheets import calibration_request
from trochplot.core.files import shipped
from trochplot.machine.catalogue import saved_path

pytestmark = pytest.mark.sampled(0)

CROOKED = {"scale": [1.01, 0.994], "skew_deg": 0.3, "backlash_mm": [0.2, 0.1]}
ERRORS = {
    "reference": CROOKED,
    "corexy": CROOKED,
    "two-arm-fixed": {"arm_errors_mm": [0.8, -0.5], "zero_errors_deg": [0.4, -0.7], "backlash_mm": [0.05, 0.05]},
    "polar": {"slide_scale": 1.01, "slide_error_mm": 0.6, "table_error_deg": 0.4, "backlash_mm": [0.05, 0.2]},
}


def query(errors):
    return "&".join(f"{key}={str(value).strip('[]').replace(' ', '')}" for key, value in errors.items())


def take_sheet(faults, machine="reference", paper=PAPER, camera=SCANNER):
    camera.save(
        DrawnSheet.of(calibration_request(Setup.read({"machine": machine, "paper": paper})).prepare(), faults).ink,
        "test.jpg",
    )


@pytest.mark.sampled(1)
@pytest.mark.parametrize("machine", ERRORS)
def test_the_errors_are_found_and_then_do_not_show(machine):
    faults, paper = query(ERRORS[machine]), "150x150"
    take_sheet(faults, machine, paper, replace(SCANNER, shows_edges=True))
    assert run(f"calibrate test.jpg --machine {machine} --paper {paper}").exit_code == 0
    rig = tomllib.loads(Path(profile := f"{machine}-calibrated.toml").read_text())["rig"]
    for key, value in ERRORS[machine].items():
        assert rig[key] == pytest.approx(value, abs=0.0002 if "scale" in key else 0.03)

    drawings = (
        request("hypo 7/3 cusp 110", machine=one, paper=paper, marks=False).prepare() for one in (machine, profile)
    )
    before_mm, after_mm = (DrawnSheet.of(prepared, faults).deviation_mm("place") for prepared in drawings)
    assert after_mm < 0.1 < 0.5 < before_mm


def test_a_curled_sheet_gives_the_right_scale():
    camera = Phone(tilt_deg=8, rotation_deg=3, bends=(Bend("curl", 3),))
    take_sheet("scale=1.004,1", "grbl-z", "297x210", camera)
    assert run("calibrate test.jpg --machine grbl-z --paper 297x210 -o mine.toml").exit_code == 0
    assert tomllib.loads(Path("mine.toml").read_text())["rig"]["scale"] == pytest.approx([1.004, 1], abs=0.001)


def test_the_whole_way_as_typed_keeps_the_profiles_comments_and_can_be_repeated():
    saved_path().parent.mkdir(parents=True)
    saved_path().write_text("# Mine\n" + shipped()["reference"].read_text())
    texts = []
    for _ in range(2):
        assert run(f"calibrate --paper {PAPER} --port sim://?{query(CROOKED)} -o test.png --dpi 300").exit_code == 0
        assert run(f"calibrate test.png --paper {PAPER}").exit_code == 0
        texts.append(saved_path().read_text())
    assert texts[0] == texts[1]
    assert saved_path().with_suffix(".toml.1.bak").read_text() == "# Mine\n" + shipped()["reference"].read_text()
    assert texts[0].startswith("# Mine\n")
    assert tomllib.loads(texts[0])["rig"]["skew_deg"] == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize(
    ("take", "status", "reason"),
    [
        (lambda: take_sheet("lost_mm=0.2,0&lost_after_mm=450"), 1, "Steps were lost"),
        (lambda: take_sheet("scale=0.8"), 2, "then add --yes"),
        (lambda: SCANNER.save(drawn("hypo 7/3 cusp 70").ink, "test.jpg"), 1, "No calibration explains"),
        (lambda: take_sheet("", camera=replace(PHONE, shows_edges=False)), 2, "nothing in it gives the scale"),
        (lambda: take_sheet("", camera=replace(PHONE, bends=(Bend("wave", 3, 50),))), 2, "weigh the corners down"),
        (lambda: take_sheet("", camera=replace(PHONE, sent_px=640)), 2, "take it from nearer."),
    ],
)
def test_no_profile_is_written_from_a_sheet_that_does_not_tell(take, status, reason):
    take()
    result = run(f"calibrate test.jpg --paper {PAPER}")
    assert (result.exit_code, list(Path().glob("*.toml"))) == (status, [])
    assert reason in result.stderr
