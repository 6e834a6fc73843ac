"""From an image of a sheet to a verdict on it."""
