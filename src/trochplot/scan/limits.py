"""What makes an image unfit to be judged."""

from trochplot.core.errors import InputError, Words
from trochplot.render.ink import MAX_PIXELS


class Unjudgeable(InputError):
    """An image shows too little for a verdict."""

    def __init__(self, reason: Words) -> None:
        super().__init__(("The image cannot be judged: ", reason, "."))


def check_pixels(count: float) -> None:
    if count > MAX_PIXELS:
        raise Unjudgeable(f"it has over {MAX_PIXELS // 10**6} megapixels; 600 dpi is plenty")
