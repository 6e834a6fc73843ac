"""trochplot's own firmware: the host plans, and the board keeps time."""
