"""A flatbed scanner and a phone's camera, which turn simulated ink into image files.

They share no code with the analysis that they test. Pixels are complex, x + iy, with y down and the centre of the top
left pixel at 0. Angles are anticlockwise as seen in the upright image. Blurs are the sigma of a Gaussian, and noise is
a standard deviation in levels of 255.
"""

from bench.harness.camera.flatbed import Flatbed
from bench.harness.camera.phone import Phone

__all__ = ["Flatbed", "Phone"]
