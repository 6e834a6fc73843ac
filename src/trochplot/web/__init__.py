"""The parts of a web server that do not depend on what it serves: limits, checks of requests, and event streams."""
