"""From what a user asks for to a sheet. The command line and the Python API are two fronts on this."""
