"""A simulated board with Grbl or a relative, written apart from the controller code so that each checks the other."""
