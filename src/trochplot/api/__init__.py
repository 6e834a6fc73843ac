"""The Python API, which `trochplot` itself exports."""
