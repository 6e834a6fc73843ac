"""Colours as users write them."""

from trochplot.core.errors import InputError, quoted, suggest


def parse_colour(text: str) -> str:
    """#rrggbb, for a CSS colour name or a hex code."""
    from PIL import ImageColor

    try:
        return "#{:02x}{:02x}{:02x}".format(*(min(part, 255) for part in ImageColor.getrgb(text.strip())))
    except ValueError:
        advice = suggest(text, ImageColor.colormap, "use a name like teal or a code like #007788.")
        raise InputError(f"{quoted(text)} is not a colour; {advice}") from None
