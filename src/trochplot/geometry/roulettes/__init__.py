"""Curves drawn by a pen on something that rolls, and their closed-form analysis."""
