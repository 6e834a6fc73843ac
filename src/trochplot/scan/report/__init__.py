"""Presents a verdict: its likely causes, a table in words, and a page with pictures."""
