"""What the boards that take G-code, Grbl's and Marlin's, have in common."""
