"""Grbl 0.9 and 1.1, their servo forks, DrawCore, grblHAL and FluidNC."""
