"""Curves of any kind, and what can be said of all of them."""
