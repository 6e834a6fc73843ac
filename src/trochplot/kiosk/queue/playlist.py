"""What is drawn when nobody comes, and how much paper that may use."""

from datetime import date

from trochplot.core.errors import InputError, about, quoted
from trochplot.kiosk.choice import Choice
from trochplot.kiosk.exhibit import Playlist, small_gear
from trochplot.kiosk.queue.store import Store


def choices_in(playlist: Playlist) -> list[Choice]:
    """The playlist's curves, parsed. Their gears need not be among those that visitors are offered."""
    choices = []
    for number, text in enumerate(playlist.curves, 1):
        with about(f"playlist.curves[{number}]"):
            if len(words := text.split()) != 3:
                raise InputError(f'{quoted(text)} is not a kind, a ratio and a pen; write it like "hypo 7/3 0.8r".')
            choices.append(Choice.parse(small_gear(*words[:2]), words[2]))
    return choices


def reason_to_rest(playlist: Playlist, store: Store, today: date) -> str | None:
    """The playlist's key whose limit on paper has been reached, or None if the playlist may draw."""
    if store.free_slots() <= playlist.keep_free:
        return "keep_free"
    return "most_per_day" if store.played_on(today) >= playlist.most_per_day else None
