"""From what a user asks for to a sheet. The command line, the Python API and the exhibit are fronts on this."""
