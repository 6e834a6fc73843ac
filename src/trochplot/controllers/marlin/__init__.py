"""Marlin, on a 3D printer that holds a pen."""
