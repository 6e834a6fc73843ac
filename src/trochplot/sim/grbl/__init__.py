"""A simulated Grbl 1.1h board, written apart from the controller code so that each checks the other."""
