"""The parts of the benchmark. Each prints a table and holds it to its targets."""
