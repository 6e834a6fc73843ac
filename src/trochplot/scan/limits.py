"""What makes an image unfit to be judged."""

from trochplot.core.errors import InputError
from trochplot.render.ink import MAX_PIXELS


class Unjudgeable(InputError):
    def __init__(self, reason: str) -> None:
        super().__init__(f"The image cannot be judged: {reason}.")


def check_pixels(count: float) -> None:
    if count > MAX_PIXELS:
        raise Unjudgeable(f"it has over {MAX_PIXELS // 10**6} megapixels; 600 dpi is plenty")
