"""From a scan of the calibration sheet to the keys that correct a profile."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from trochplot.core.errors import MachineError, Words
from trochplot.drawing.drawing import Drawing
from trochplot.machine.kinematics.base import Kinematics
from trochplot.motion.plan import Plan
from trochplot.scan.imaging.frames import Reference
from trochplot.scan.imaging.image import Scan, Unjudgeable
from trochplot.scan.imaging.location import locate
from trochplot.scan.imaging.registration import RegisteredScan, TooRough, register
from trochplot.scan.measure.rig_fit import RigFit
from trochplot.scan.report.words import MIRRORED, how_to_flatten, reference_of

_RESOLUTION_MM = 0.3  # the tolerance that an image must be good for
_UNEXPLAINED_MM, _EXPLAINED_SHARE = 0.2, 0.9
_LEAST_LOSS_MM = 0.08
_CUT_MM = 0.03  # the paper's size is taken at the user's word
_SCALE_SPREAD = 0.0013  # of a photo's cautious uncertainty, which is two to four times its error
_FLAT_MM, _BENT_RMS_MM = 0.5, 0.06  # the most relief of flat paper, and the most that bent paper may leave unexplained
_PLACES = {"scale": 5, "slide_scale": 5}


@dataclass(frozen=True)
class Calibration:
    """The measured values of a rig's calibrated keys, with remarks for the user."""

    values: dict[str, float | list[float]]  # by the keys of [rig]
    remarks: list[str]
    suspect: "Words | None"  # what to check before they are believed


def calibrate(
    scan: Scan, sheet: Drawing, plan: Plan, known: Kinematics, wanted: Reference | None = None
) -> Calibration:
    """Fits the rig to a scan of the calibration sheet, and refuses a sheet that no calibration explains.

    plan draws the sheet on the machine with no calibration. known is the rig as the profile has it.
    """
    try:
        registered = register(locate(scan, [sheet], _RESOLUTION_MM), _RESOLUTION_MM, wanted, known.is_linear, _CUT_MM)
    except TooRough as error:  # whose advice is a tolerance, which calibration has no choice of
        raise Unjudgeable(error.reason) from None
    if registered.location.is_mirrored:
        raise MachineError(MIRRORED)
    if registered.reference == "none":
        raise Unjudgeable("nothing in it gives the scale; use a flatbed scanner, or show all four edges of the paper")
    fit = RigFit.by_marks(registered, plan).fitted(_LEAST_LOSS_MM)
    unexplained_mm = max(fit.quantile_mm(_EXPLAINED_SHARE), fit.rms_mm)
    _check_paper(registered, fit, unexplained_mm > _UNEXPLAINED_MM or fit.has_loss)
    if unexplained_mm > _UNEXPLAINED_MM:
        raise MachineError(
            f"No calibration explains this sheet; {unexplained_mm:.2f} mm would remain. Check that it is the "
            "calibration sheet, with the same --machine and --paper. If so, the machine lost steps or the paper moved."
        )
    if fit.has_loss:
        raise MachineError("Steps were lost on this sheet, or the paper moved; lower the speed, and draw it again.")
    rig = fit.rig
    remarks = [f"Measured by {reference_of(registered)}. They explain the ink to {fit.rms_mm:.3f} mm RMS."]
    # Turning all of a rig's zeros turns the drawing, which only the paper's edges can show.
    if (error_deg := rig.turn_error_deg) is not None:
        if registered.paper_turn:
            rig = rig.turned(math.degrees(cmath.phase(fit.turn / registered.paper_turn)))
        else:
            rig = rig.turned((known.turn_error_deg or 0) - error_deg)
            remarks.append("The paper's edges do not show, so how the whole rig is turned against it stays as it was.")
    rig = rig.model_copy(update={"backlash_mm": np.maximum(rig.backlash_mm, 0)})
    values = {key: (np.round(getattr(rig, key), _PLACES.get(key, 3)) + 0.0).tolist() for key in rig.calibrated}
    return Calibration(values, remarks, registered.suspect)


def _check_paper(registered: RegisteredScan, fit: RigFit, seems_faulty: bool) -> None:
    """Refuses a photo whose paper may be bent enough to put a wrong scale into the profile, or to seem a fault."""
    if not (uncertainty := registered.uncertainty):
        return
    is_bent = (registered.frame.relief_mm or 0) > _FLAT_MM
    is_vague = uncertainty.of_scale(registered.exact.some_mm(500))[:2].max() > _SCALE_SPREAD
    if is_vague or (is_bent and (seems_faulty or fit.rms_mm > _BENT_RMS_MM)):
        cause = "the paper's bends or the camera may have changed its scale by over 0.1%, so nothing was written"
        raise Unjudgeable(f"{cause}; {how_to_flatten(registered)}")
