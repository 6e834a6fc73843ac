"""A simulated board with trochplot's own firmware. It shares no code with the host's protocol."""
