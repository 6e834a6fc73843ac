"""The time-optimal plan."""
