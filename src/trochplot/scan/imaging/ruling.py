"""Takes the printed lines out of a picture of lined or squared paper.

A ruled line runs right across the sheet, which no curve does. The picture is turned square to the lines and cut into
strips. Each strip's mean, away from where ink is expected, shows the lines in it. Those that go on from strip to strip
are divided out of each colour, which leaves any ink that crosses them.
"""

import cv2
import numpy as np

from trochplot.scan.imaging.image import Pixels, Raster

_LINE_MM, _STRIP_MM, _DRIFT_MM = 1.2, 4.0, 0.17  # the widest line, and how far it may move from strip to strip
_SURVEY_PX_PER_MM = 4.0
_FAINTEST, _LEAST_SHARE, _LEAST_ALIGNED = 0.04, 0.005, 0.3  # a line's darkness, their share of the paper, and of those
_UNEVEN = 2.5  # a line may be so much darker than its faintest stretch


def without_ruling(picture: Pixels, is_bare: Raster, px_per_mm: float) -> Pixels:
    """The picture with no ruling, or itself if it has none. is_bare is a mask of any size, of where no ink is due."""
    if (angle_deg := _ruling_deg(picture, is_bare, px_per_mm)) is None:
        return picture
    size, side = picture.shape[1::-1], 2 * round(_LINE_MM * px_per_mm / 2) + 1
    paper = cv2.morphologyEx(cv2.blur(picture, (3, 3)), cv2.MORPH_CLOSE, np.ones((side, side), np.uint8))
    matrix, turned_size = _turning(size, angle_deg)
    turned = cv2.warpAffine(picture, matrix, turned_size, borderMode=cv2.BORDER_REPLICATE)
    is_bare = cv2.resize(255 * is_bare, size, interpolation=cv2.INTER_NEAREST)
    is_bare = cv2.warpAffine(is_bare, matrix, turned_size, flags=cv2.INTER_NEAREST)
    upright = cv2.transpose(_level_lines(cv2.transpose(turned), cv2.transpose(is_bare), px_per_mm))
    light = cv2.multiply(_level_lines(turned, is_bare, px_per_mm), upright, scale=1 / 255)
    light = cv2.warpAffine(light, matrix, size, None, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE)
    cleared = np.asarray(cv2.divide(picture, light, scale=255))
    return np.minimum(cleared, np.maximum(paper, picture))


def _ruling_deg(picture: Pixels, is_bare: Raster, px_per_mm: float) -> float | None:
    """The direction of the ruling, up to a quarter turn: the mean of its gradients' with their angles times four."""
    shrink = _SURVEY_PX_PER_MM / px_per_mm
    small = cv2.resize(picture, None, None, shrink, shrink, cv2.INTER_AREA).min(axis=2).astype(np.float32) + 1
    darkness = cv2.GaussianBlur(1 - small / cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((5, 5))), (0, 0), 1)
    counted = cv2.erode(cv2.resize(is_bare, small.shape[::-1], interpolation=cv2.INTER_NEAREST), np.ones((5, 5))) > 0
    if not counted.any() or np.mean(darkness[counted] > np.median(darkness[counted]) + _FAINTEST / 2) < _LEAST_SHARE:
        return None
    slopes = (cv2.Scharr(darkness, -1, 1, 0) + 1j * cv2.Scharr(darkness, -1, 0, 1))[counted]
    weights = np.minimum(np.abs(slopes), np.quantile(np.abs(slopes), 0.97)) ** 2
    mean = np.average(np.exp(4j * np.angle(slopes)), weights=weights + 1e-12)
    return float(np.angle(mean, deg=True)) / 4 if abs(mean) > _LEAST_ALIGNED else None


def _turning(size: tuple[int, ...], turn_deg: float) -> tuple[Raster, list[int]]:
    """The matrix that turns a picture, and the size that then holds it."""
    matrix = np.asarray(cv2.getRotationMatrix2D((0, 0), turn_deg, 1))
    corners = matrix[:, :2] @ [[0, size[0], 0, size[0]], [0, 0, size[1], size[1]]]
    matrix[:, 2] = -corners.min(axis=1)
    return matrix, np.ceil(np.ptp(corners, axis=1)).astype(int).tolist()


def _level_lines(picture: Raster, is_bare: Raster, px_per_mm: float) -> Raster:
    """The share of the light, out of 255, that the lines which run along the rows let through."""
    height, width = is_bare.shape
    strips, drift = max(round(width / (_STRIP_MM * px_per_mm)), 2), np.ones((2 * round(_DRIFT_MM * px_per_mm) + 1, 1))
    picture = cv2.blur(picture, (round(px_per_mm / 2) | 1, 1))
    paper = cv2.morphologyEx(picture, cv2.MORPH_CLOSE, np.ones((2 * round(_LINE_MM * px_per_mm / 2) + 1, 1)))
    darkness = cv2.copyTo(cv2.divide(paper - picture, paper, scale=255), is_bare)
    shares, sums = (cv2.resize(one, (strips, height), interpolation=cv2.INTER_AREA) for one in (is_bare, darkness))
    is_known = shares > 50
    means = sums / np.maximum(shares, 1).astype(np.float32)[..., None] * is_known[..., None]
    means = np.maximum(means - np.median(means[is_known], axis=0) if is_known.any() else means, 0)

    def followed(lines: Raster, known: Raster) -> tuple[Raster, Raster]:
        """From the left: the lines, continued under ink; and the least that each has had over half of the strips."""
        last = np.maximum.accumulate(np.where(known, np.arange(strips), 0), axis=1)
        continued = np.take_along_axis(lines, last[..., None], axis=1)
        least = unless = np.where(known[..., None], lines, np.float32(1))
        for _ in range(strips // 2):
            least = np.minimum(unless, np.pad(cv2.dilate(least, drift)[:, :-1], [(0, 0), (1, 0), (0, 0)]))
        return continued, least

    from_left, from_right = followed(means, is_known), followed(means[:, ::-1], is_known[:, ::-1])
    lines, least = (np.maximum(one, other[:, ::-1]) for one, other in zip(from_left, from_right, strict=True))
    lines = cv2.dilate(np.minimum(lines, _UNEVEN * least), np.ones((3, 1)))
    return np.asarray(cv2.resize((255 * (1 - lines.clip(0, 0.8))).round().astype(np.uint8), (width, height)))
