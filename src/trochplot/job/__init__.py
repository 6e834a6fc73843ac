"""Runs a program on a port."""
