"""Curves of mechanisms beyond one wheel on one circle: arms on arms, and a wheel on any track."""
