"""The outlines of toothed wheels."""
