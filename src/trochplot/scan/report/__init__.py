"""Words and pictures a verdict."""
