"""A 3D printer with Marlin 2.1 that holds a pen."""
