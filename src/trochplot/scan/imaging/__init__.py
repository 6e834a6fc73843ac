"""From an image to the centre lines of its ink, in millimetres on the sheet."""
